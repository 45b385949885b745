"""The limit on the number of units."""

import time

import pytest

import gateclock
from gateclock.loading import change_scenario, load_scenario
from gateclock.loading.reference import reference_page
from gateclock.loading.unit_limit import MAX_UNITS
from gateclock.runs.folder import RunFolder
from markets import SMALL, recorded, scenario, scenario_folder

PLANT = {"zone": "z", "capacity_mw": 10, "price": 20}


@pytest.fixture
def limit_of_three(monkeypatch):
    for module in ("unit_limit", "unit_table", "document", "replays", "settings", "load"):
        monkeypatch.setattr(f"gateclock.loading.{module}.MAX_UNITS", 3)


def with_table(tmp_path, count, cells="z,10,20"):
    folder = scenario_folder(tmp_path / f"market-{count}", units="units.csv")
    rows = "".join(f"u{number},{cells}\n" for number in range(count))
    (folder / "units.csv").write_text(f"name,zone,capacity_mw,price\n{rows}")
    return folder


def test_a_table_is_refused_at_its_first_row_too_many(tmp_path):
    words = "units.csv, line 200002: the table has 200,001 units, more than the limit of 200,000"
    with pytest.raises(gateclock.InputError, match=words):
        load_scenario(with_table(tmp_path, MAX_UNITS + 1))


def test_units_from_python_are_refused(tmp_path):
    units = dict.fromkeys(map(str, range(MAX_UNITS + 1)), PLANT)
    with pytest.raises(gateclock.InputError, match="set: units: has 200,001 units, more than"):
        gateclock.simulate("starter", set={"units": units})


def test_the_reference_states_the_limit():
    assert f"at most {MAX_UNITS:,}" in reference_page()


@pytest.mark.usefixtures("limit_of_three")
def test_yaml_is_read_no_further_than_the_limit(tmp_path):
    units = "".join(f"  {name}: {{zone: z}}\n" for name in "abcd")
    (tmp_path / "scenario.yaml").write_text(f"zones: [z]\nunits:\n{units}  e: {{\n")
    with pytest.raises(gateclock.InputError, match="line 6: units: has more units than the limit"):
        load_scenario(tmp_path)


@pytest.mark.usefixtures("limit_of_three")
def test_the_limit_itself_is_allowed_and_a_setting_cannot_pass_it(tmp_path):
    folder = with_table(tmp_path, 3)
    assert len(load_scenario(folder).scenario.units) == 3
    with pytest.raises(gateclock.InputError, match="units: has 4 units, more than the limit of 3"):
        load_scenario(folder, settings=["units.more.zone=z"])


@pytest.mark.usefixtures("limit_of_three")
def test_units_that_a_table_of_bids_declares_count(tmp_path):
    folder = scenario_folder(tmp_path / "market", bids="bids.csv")
    rows = "".join(f"{name},z,sell,1,10,5\n" for name in "ab")
    (folder / "bids.csv").write_text(f"unit,zone,side,period,price,mw\n{rows}")
    with pytest.raises(gateclock.InputError, match=r"bids.csv, line 3: .* has 4 units, more than"):
        load_scenario(folder)


@pytest.mark.usefixtures("limit_of_three")
def test_a_stored_run_with_more_units_opens_and_can_be_changed(tmp_path):
    recorded(scenario(units=SMALL["units"] | {"a": PLANT, "b": PLANT}), tmp_path / "run")
    assert len(gateclock.open_run(tmp_path / "run").prices)
    stored = RunFolder(tmp_path / "run").scenario
    assert len(change_scenario(stored, ["imbalance.pricing=two_price"], tmp_path).units) == 4


@pytest.mark.slow
def test_a_fault_in_every_unit_takes_no_quadratic_time(tmp_path):
    def seconds(count):
        folder, began = with_table(tmp_path, count, "z,-10,20"), time.process_time()
        with pytest.raises(gateclock.InputError, match=f"and {count - 2:,} more like these"):
            load_scenario(folder)
        return time.process_time() - began

    assert seconds(16_000) < 24 * seconds(2000)
