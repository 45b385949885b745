"""What a release has promised: its public names, and the files that users stored with it."""

import shutil
from dataclasses import replace

import pyarrow.parquet as pq
import pytest

import gateclock
from digests import RELEASED, differences, released_digests, renewed_digests
from gateclock.loading import load_scenario
from gateclock.reports.tables_page import tables_page
from gateclock.runs.corrections import CORRECTIONS, RULES
from gateclock.runs.folder import RunFolder
from gateclock.runs.tables.catalog import TABLES
from gateclock.runs.tables.kinds import POWER
from gateclock.runs.tables.table import Column
from gateclock.runs.verify import verify
from manual import ROOT
from markets import played, received, scenario_folder

SCENARIOS = sorted(folder.name for folder in (RELEASED / "scenarios").iterdir())
RUNS = sorted(folder.name for folder in (RELEASED / "runs-2").iterdir())
# The first release's world gave energy away. Offers now keep to a unit's limits, and stores plan.
CORRECTED_SINCE_1 = {
    "vietnam": {"bids", "gates"},
    "starter-1": {"awards", "bids", "gates", "ledger", "readings"},
}
NAMED_CORRECTIONS = {"markets": "capacity as available"}


def test_every_public_name_loads():
    promised = {"Bid", "Client", "InputError", "Outlook", "Receipt", "RunError"}
    for name in promised | {"clear", "connect", "open_run", "simulate", "sweep", "make_env"}:
        assert name in gateclock.__all__
        assert getattr(gateclock, name).__name__ == name


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_released_scenario_gives_the_released_tables(tmp_path, name):
    gateclock.simulate(RELEASED / "scenarios" / name, out=tmp_path)
    assert differences(tmp_path, renewed_digests("scenarios", name)) == []
    changed = differences(tmp_path, released_digests(1).get(name, {}))
    assert {place.partition(".")[0] for place in changed} == CORRECTED_SINCE_1.get(name, set())


@pytest.mark.parametrize("name", RUNS)
def test_a_run_folder_of_version_2_opens_whole_and_verifies(name):
    folder = RELEASED / "runs-2" / name
    assert len(dict(gateclock.open_run(folder))["ledger"])
    assert differences(folder, renewed_digests("runs", name)) == []
    said = verify(RunFolder(folder))
    if name in NAMED_CORRECTIONS:
        assert f"- {NAMED_CORRECTIONS[name]}: " in said
        assert "the bids match their digests, and every entry sums to zero" in said
    else:
        assert said.startswith("Verified")


@pytest.mark.parametrize(
    ("table", "column", "message"),
    [("ledger", "amount_minor", "do not sum to zero"), ("bids", "id", "not those that it was")],
)
def test_a_correction_hides_no_changed_bid_or_posting(tmp_path, table, column, message):
    run = shutil.copytree(RELEASED / "runs-2/markets", tmp_path / "run")
    file = run / f"days/2026-01-06/{table}.parquet"
    found = pq.read_table(file)
    cells = found[column].to_pylist()
    cells[0] *= 2
    pq.write_table(found.set_column(found.column_names.index(column), column, [cells]), file)
    with pytest.raises(gateclock.RunError, match=message):
        verify(RunFolder(run))


def test_a_difference_under_todays_rules_is_damage(tmp_path):
    about = shutil.copytree(RELEASED / "runs-2/markets", tmp_path / "run") / "run.json"
    about.write_text(about.read_text().replace('"version": 2', f'"version": 2, "rules": {RULES}'))
    with pytest.raises(gateclock.RunError, match="but recomputes as"):
        verify(RunFolder(tmp_path / "run"))


@pytest.mark.parametrize("name", ["run-1", *(f"runs-2/{name}" for name in RUNS)])
def test_a_released_run_that_is_settled_again_verifies(tmp_path, name):
    gateclock.open_run(RELEASED / name).resettle({"imbalance.margin": 0.02}, out=tmp_path)
    assert verify(RunFolder(tmp_path))


def test_the_manual_lists_every_correction():
    page = (ROOT / "docs/upgrading.md").read_text()
    for fix in CORRECTIONS:
        assert f"| {fix.rules} | {fix.name} | {fix.now} | {fix.scenarios} |" in page


def test_a_run_folder_of_version_1_opens_whole_and_verifies():
    tables = dict(gateclock.open_run(RELEASED / "run-1"))
    assert received(tables["ledger"], "operator:imbalance") == 88
    assert tables["balancing"].price.tolist() == [40, 39, 39, 33, 40, 33]
    assert verify(RunFolder(RELEASED / "run-1"))


def test_a_scenario_of_version_1_plays():
    run = played(load_scenario(RELEASED / "run-1/scenario").scenario)
    assert received(run["ledger"], "P5", kind="balancing") == 2156


def test_a_folder_of_a_later_version_asks_for_an_upgrade(tmp_path):
    about = shutil.copytree(RELEASED / "run-1", tmp_path / "run") / "run.json"
    about.write_text(about.read_text().replace('"version": 1', '"version": 99'))
    with pytest.raises(gateclock.InputError, match="upgrade gateclock"):
        gateclock.open_run(tmp_path / "run")


@pytest.mark.parametrize(
    ("changes", "version"),
    [({}, 2), ({"units.plant.min_mw": 5}, 3), ({"day_ahead.pricing": "ex_post"}, 3)],
)
def test_a_folder_shuts_out_only_the_releases_that_would_misread_it(tmp_path, changes, version):
    gateclock.simulate(scenario_folder(tmp_path / "market"), set=changes, out=tmp_path / "run")
    about = RunFolder(tmp_path / "run").about
    assert (about["version"], about["columns"], about["rules"]) == (version, 3, 3)


def test_a_new_column_is_one_declaration(monkeypatch, tmp_path):
    moved = Column(
        "moved_mw", POWER, "Its size", lambda rows: [abs(m.kw) for m in rows.move], added=9
    )
    table = TABLES["activations"]
    monkeypatch.setitem(TABLES, table.name, replace(table, columns=[*table.columns, moved]))
    run = gateclock.simulate("balancing-paper", out=tmp_path / "run")
    assert run.activations.moved_mw.tolist() == run.activations.mw.abs().tolist()
    assert RunFolder(tmp_path / "run").about["columns"] == 9
    assert "| `moved_mw` | number | MW | Its size |" in tables_page()
    for older in (RELEASED / "run-1", RELEASED / "runs-2/markets"):
        assert set(gateclock.open_run(older).activations.moved_mw.isna()) == {True}
        assert verify(RunFolder(older))


def test_a_column_that_its_version_should_have_is_damage(tmp_path):
    run = shutil.copytree(RELEASED / "run-1", tmp_path / "run")
    file = run / "days/2026-01-05/prices.parquet"
    pq.write_table(pq.read_table(file).drop_columns("price"), file)
    with pytest.raises(gateclock.InputError, match="damaged"):
        gateclock.open_run(run)["prices"]


def test_a_file_that_its_version_should_have_is_damage(tmp_path):
    run = shutil.copytree(RELEASED / "run-1", tmp_path / "run")
    (run / "days/2026-01-05/flows.parquet").unlink()
    with pytest.raises(gateclock.InputError, match=r"flows\.parquet: cannot be read"):
        gateclock.open_run(run)["flows"]
