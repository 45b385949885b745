"""Central commitment on the cases of pglib-uc, and on RTS-GMLC's grid."""

import json
import os
import signal
from random import Random

import pytest

import gateclock as product
from gateclock.bus import children
from gateclock.importers.pglib_uc import import_pglib_uc
from gateclock.importers.rts_gmlc import import_rts_gmlc
from schedule_checker import checked_cost
from stack import bus_of, finished, gateclock, ledger_csv, started, until

OPTIMA = [4_201_915.02, 5_454_367.77, 5_999_272.36, 5_461_120.32, 6_062_406.33]
BEST_KNOWN = {
    "rts_gmlc_2020-01-27": 1_230_475,
    "rts_gmlc_2020-03-05": 2_509_714,
    "rts_gmlc_2020-06-09": 3_723_100,
    "rts_gmlc_2020-07-06": 3_729_195,
    "rts_gmlc_2020-08-12": 5_061_770,
    "rts_gmlc_2020-10-27": 1_801_815,
    "ca_2014-09-01_reserves_3": 48_409,
}


def played(tmp_path, file, **settings):
    """The cost by the checker, which the run's own must equal, and the run."""
    import_pglib_uc(file, tmp_path / "case")
    run = product.simulate(tmp_path / "case", set=settings)
    cost = checked_cost(json.loads(file.read_text()), run.commitment)
    assert run.economics.cost.sum() == pytest.approx(cost, rel=1e-5)
    assert run.readings.deviation_mw.abs().max() <= 0.002
    return cost, run


@pytest.mark.slow
@pytest.mark.parametrize("number", range(5))
def test_a_case_of_egret_reaches_its_optimum(tmp_path, real_data, number):
    file = real_data / f"pglib-uc/egret_{number + 1}.json"
    cost, _ = played(tmp_path, file, **{"day_ahead.gap": 0})
    assert cost == pytest.approx(OPTIMA[number], rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", BEST_KNOWN)
def test_a_real_case_is_near_its_best_known_cost(tmp_path, real_data, name):
    cost, run = played(tmp_path, real_data / f"pglib-uc/{name}.json")
    assert cost <= 1.012 * BEST_KNOWN[name]
    assert set(run.gates.search.dropna()) == {"optimal"}


@pytest.mark.slow
def test_another_day_keeps_every_limit(tmp_path, real_data):
    case = json.loads((real_data / "pglib-uc/rts_gmlc_2020-06-09.json").read_text())
    chance = Random(1)
    case["demand"] = [round(mw * chance.uniform(0.88, 1), 2) for mw in case["demand"]]
    (file := tmp_path / "other.json").write_text(json.dumps(case))
    played(tmp_path, file)


def kill(bus, service):
    pid = next(child.pid for child in children.reported(bus) if child.service == service)
    os.kill(pid, signal.SIGKILL)


@pytest.mark.slow
def test_a_week_on_the_grid_live_with_kills_equals_simulate(tmp_path, real_data):
    import_rts_gmlc(real_data / "rts-gmlc", market := tmp_path / "rts", nodal=True, central=True)
    live, calm = tmp_path / "live", tmp_path / "calm"
    with started("run", market, "--speed", "max", "--out", live) as process:
        with bus_of(live) as bus:
            for log, count, service in (
                ("day_ahead", 1, "day-ahead"),
                ("settlement", 40, "settlement"),
            ):
                until(lambda log=log, count=count: bus.view().head(log) >= count, 400)
                kill(bus, service)
        run = product.simulate(market, out=calm)
        until(lambda: process.poll() is not None, 900)
        finished(process)
    assert ledger_csv(live) == ledger_csv(calm)
    gateclock("verify", live)
    plants = run.commitment.dropna(subset="offered_cost")
    paid = run.ledger[run.ledger.kind.isin(["energy", "reserve", "make_whole"])]
    paid = paid[paid.account == "participant:" + paid.unit].groupby(["day", "unit"]).amount.sum()
    kept = run.readings.merge(plants, on=["day", "period", "unit"]).eval("short = mw - metered_mw")
    by_day = kept.groupby(["day", "unit"]).agg(short=("short", "max"), cost=("offered_cost", "sum"))
    by_day = by_day.query("short <= 0 and cost > 0")
    assert len(by_day) > 20
    assert (paid.reindex(by_day.index) >= by_day.cost - 0.011).all()
