"""`gateclock import assume`."""

import re

import pandas as pd
import pytest

import gateclock
from assume_folder import assume_folder
from gateclock.domain.errors import InputError
from gateclock.importers.assume import import_assume
from gateclock.loading import load_scenario
from gateclock.spreadsheets import TableFormat


@pytest.fixture
def source(tmp_path):
    return assume_folder(tmp_path / "source")


def imported(source, name="out", **keys):
    notes = import_assume(source, source.with_name(name), TableFormat(), **keys)
    loaded = load_scenario(source.with_name(name))
    assert loaded.warnings == []
    return loaded.scenario, "\n".join(notes)


def test_plants_stores_and_exchanges_keep_their_meaning(source):
    market, _ = imported(source)
    names = ["Wind", "Kohle Süd", "Gas", "Lake", "town", "abroad_import", "abroad_export"]
    assert (list(market.units), len(market.calendar.days)) == (names, 4)
    coal, lake = market.units["Kohle Süd"], market.units["Lake"]
    assert (coal.min_mw, coal.min_up_hours, coal.min_down_hours, coal.ramp_mw) == (100, 4, 3, 200)
    assert [coal.start_cost_after(hours) for hours in (2, 3, 8, 9)] == [5000, 10000, 10000, 15000]
    assert (lake.energy_mwh, lake.efficiency, lake.charge_mw) == (250 * 0.8 * 0.8, 0.72, 30)
    run = gateclock.simulate(source.with_name("out"))
    gas = run.economics.query("unit == 'Gas'")
    assert gas.cost.sum() / gas.metered_mwh.sum() == pytest.approx(3 + (25 + 0.2 * 20) / 0.5)
    bought = run.awards.query("unit == 'town'").mw.iloc[0]
    assert bought == pytest.approx(pd.read_csv(source / "demand_df.csv").town[:4].mean())
    assert set(run.awards.query("unit == 'abroad_export'").mw) == {50}
    assert run.balancing.price.max() < 3000


def test_a_shortfall_costs_what_the_dearest_plant_does(source):
    market, _ = imported(source)
    assert market.balancing.short_price == 3 + (25 + 0.2 * 20) / 0.5


def test_its_times_are_in_the_zone_that_is_given(source):
    market, _ = imported(source, timezone="Etc/GMT-1")
    run = gateclock.simulate(source.with_name("out"), days=1)
    assert str(run.prices.start[0]) == f"{market.start} 00:00:00+01:00"
    with pytest.raises(InputError, match="did you mean 'Europe/Berlin'"):
        imported(source, "misspelt", timezone="Europe/Berlni")


def test_a_zone_whose_clocks_change_is_refused(source):
    config = source / "config.yaml"
    config.write_text(re.sub(r"end_date: .*", "end_date: 2019-07-01", config.read_text()))
    with pytest.raises(InputError, match="without summer time, such as Etc/GMT-1"):
        imported(source, timezone="Europe/Berlin")


def test_it_lists_what_it_leaves_out(source):
    _, notes = imported(source)
    for left_out in ("CRM", "Idle", "heat_extraction", "natural_inflow", "published-prices", "oil"):
        assert left_out in notes.partition("Left out")[2]


def test_another_case_has_its_own_days_steps_and_files(source):
    market, notes = imported(source, case="short")
    assert (str(market.start), market.cycle_minutes) == ("2019-01-06", 15)
    assert "Lake" not in market.units and "storage_units.csv" in notes


def test_files_that_a_spreadsheet_saved_give_the_same(source):
    clean, _ = imported(source)
    for file in source.glob("*.csv"):
        text = file.read_text("utf-8").replace(",", ";").replace(".", ",")
        file.write_text(text, "utf-8-sig", newline="\r\n")
    assert imported(source, "saved")[0] == clean


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("config.yaml", "time_step: 1h", "time_step: 2h", "a cycle has 5, 15, 30 or 60"),
        ("config.yaml", "  start_date: 2019-01-05 00:00\n", "", "has no 'start_date'"),
        ("config.yaml", "2019-01-05 00:00", "2019-01-04 00:00", "no value of .* for 2019-01-04"),
        ("powerplant_units.csv", ",500,100,", ",much,100,", r"powerplant_units\.csv.*much"),
        ("powerplant_units.csv", "\nGas,", "\ntown,", "several units are called town"),
        ("demand_df.csv", "town", "city", r"demand_df\.csv: has no column for town"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(source, file, old, new, message):
    (source / file).write_text((source / file).read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(gateclock.InputError, match=message):
        imported(source)
    assert not source.with_name("out").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "warning"),
    [
        ("fuel_prices_df.csv", "hard coal", "coal", "no column for hard coal"),
        ("fuel_prices_df.csv", "co2", "carbon", "no column for co2"),
        ("availability_df.csv", "Wind", "Sun", "no column for Wind"),
        ("powerplant_units.csv", ",100,0.4,", ",100,40,", "efficiency of Kohle Süd"),
    ],
)
def test_a_price_or_a_share_that_seems_wrong_gets_a_warning(source, file, old, new, warning):
    assert "warning" not in imported(source, "clean")[1]
    (source / file).write_text((source / file).read_text("utf-8").replace(old, new), "utf-8")
    assert warning in import_assume(source, source.with_name("out"), TableFormat())[-1]
