import json
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gateclock as product
from gateclock.clearing.blocks.search import decide_as
from gateclock.domain.selection import select_bids
from gateclock.engine.simulation import Simulation
from gateclock.engine.timetable import Timetable
from gateclock.importers.omie import import_omie
from gateclock.loading import load_scenario
from stack import gateclock, lacking, live

ROOT = Path(__file__).parents[2]


def published(folder):
    [file] = folder.glob("marginalpdbc*")
    rows = [line.split(";") for line in file.read_text().splitlines() if line[:1].isdigit()]
    return [[float(row[5]), float(row[4])] for row in rows]


@pytest.fixture(scope="module")
def iberian_hours(tmp_path_factory, real_data):
    """In cents, as [hour, zone]: the published prices, ours, and the range that supports ours."""
    hours = []
    for folder in sorted((real_data / "omie").iterdir()):
        import_omie(folder, out := tmp_path_factory.mktemp("omie"))
        loaded = load_scenario(out)
        market, gate = loaded.scenario, Timetable(loaded.scenario).gate("day_ahead", 0)
        [record] = Simulation(market).days()
        search = record.results["day_ahead"][0].search
        assert (loaded.warnings, search.stopped) == ([], False)
        selection = select_bids(market, gate, record.arrivals[gate.auction])
        ratios = np.array([order.ratio for order in search.orders])
        ends = [
            decide_as(
                selection.book,
                selection.orders,
                Timetable(market).markets["day_ahead"].links_on(gate.day),
                replace(market.clearing_rules, price_rule=rule),
                ratios,
                None,
            ).outcome.price
            for rule in ("lowest", "highest")
        ]
        ours = [schedule.price for schedule in record.results["day_ahead"][0].schedules]
        hours.append([np.rint(100 * np.array(published(folder))), ours, *ends])
    return np.concatenate(hours, axis=1)


@pytest.mark.slow
@pytest.mark.xdist_group("omie")
def test_every_published_iberian_price_supports_our_selection_of_orders(iberian_hours):
    theirs, ours, lowest, highest = iberian_hours
    assert len(theirs) == 71
    assert ((lowest <= theirs) & (theirs <= highest)).all()
    assert (np.abs(ours - theirs) <= 100).all()
    assert (ours == theirs)[lowest == highest].all()


@pytest.mark.slow
@pytest.mark.xdist_group("omie")
def test_63_iberian_hours_match_to_the_cent(iberian_hours):
    theirs, ours, *_ = iberian_hours
    assert (ours == theirs).all(axis=1).sum() == 63


@pytest.mark.slow
def test_an_iberian_day_runs_through_the_live_stack(tmp_path, real_data):
    gateclock("import", "omie", real_data / "omie/20250330", "--out", tmp_path / "omie")
    run = live(tmp_path / "run", tmp_path / "omie")
    [record] = Simulation(load_scenario(tmp_path / "omie").scenario).days()
    assert (run["prices"].price * 100).round().tolist() == [
        p for each in record.results["day_ahead"][0].schedules for p in each.price
    ]
    assert (run["gates"].refused.sum(), run["gates"].search[0], len(run["balancing"])) == (
        0,
        "optimal",
        46,
    )
    assert (run["orders"].query("status == 'accepted'").surplus >= 0).all()
    gateclock("verify", tmp_path / "run")


@pytest.mark.slow
def test_a_week_of_rts_gmlc_verifies_and_costs_what_pypsa_says(tmp_path, real_data):
    if not (peers := ROOT / ".venv-peers/bin/python").exists():
        lacking("PyPSA's environment is not there; `make test-all` makes it")
    notes = gateclock(
        "import", "rts-gmlc", real_data / "rts-gmlc", "--out", tmp_path / "rts"
    ).stderr
    assert "Units left out: 3 SYNC_COND, 1 CSP, 1 STORAGE" in notes
    run = live(tmp_path / "run", tmp_path / "rts")
    gateclock("verify", tmp_path / "run")

    wind = pd.read_csv(real_data / "rts-gmlc/timeseries_data_files/WIND/REAL_TIME_wind.csv")
    first = run["readings"].query("unit == '317_WIND_1'").iloc[0]
    awarded = run["awards"].query("unit == '317_WIND_1'").mw.iloc[0]
    assert awarded + first.deviation_mw == pytest.approx(wind["317_WIND_1"][:12].mean(), abs=0.001)
    assert set(run["readings"].query("deviation_mw != 0").unit.str[4:8]) == {"WIND"}
    assert len(run["activations"]) > 168

    market = load_scenario(tmp_path / "rts").scenario
    zone = {name: unit.zone for name, unit in market.units.items()}
    steps = pd.DataFrame(
        (str(bid.day), bid.unit, zone[bid.unit], side, *step)
        for bid in product.open_run(tmp_path / "run")
        .bids.query("status == 'used' and auction.str.startswith('da')")
        .itertuples()
        for side in ("sell", "buy")
        for step in json.loads(bid.bid)[side]
    ).set_axis(["day", "unit", "zone", "side", "period", "price", "mw"], axis=1)
    offers = steps.query("side == 'sell'").merge(
        run["awards"], on=["day", "period", "unit"], suffixes=("", "_won")
    )
    before = offers.groupby(["day", "period", "unit"]).mw.cumsum() - offers.mw
    ours = (offers.price * (offers.mw_won - before).clip(0, offers.mw)).sum()
    steps.to_csv(tmp_path / "steps.csv", index=False)
    links = json.dumps([(link.source, link.target, link.mw.value) for link in market.links])
    command = [peers, ROOT / "benchmarks/pypsa_cost.py", tmp_path / "steps.csv", links]
    theirs = float(
        subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).split()[-1]
    )
    print(f"day-ahead cost: {ours:,.2f}, and by PyPSA {theirs:,.2f}")
    assert ours == pytest.approx(theirs, abs=0.01)
