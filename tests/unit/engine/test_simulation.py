import asyncio
import multiprocessing
from datetime import date

import numpy as np
import psutil
import pytest

import gateclock
from gateclock.domain.gate import Gate
from gateclock.engine.simulation import Simulation
from intraday import IDA1
from markets import SMALL, scenario, scenario_folder

OWN = {"plant": SMALL["units"]["plant"] | {"strategy": "mine.py:Mine"}}
# It asks one more each day, and tells its process by the MW that it offers in period 1.
STRATEGY = """import os
class Mine:
    def bid(self, outlook):
        sell = [(period, 40 + len(outlook.past), 200) for period in outlook.periods[1:]]
        return {"sell": [(1, 1, 1 + os.getpid() % 90_000 / 1000), *sell]}
"""


@pytest.fixture
def market(tmp_path):
    folder = scenario_folder(tmp_path / "market", units=SMALL["units"] | OWN, days=3)
    (folder / "mine.py").write_text(STRATEGY)
    return folder


def daily_prices(run):
    return run.prices.query("period == 2").price.tolist()


def test_a_strategy_keeps_one_process_which_ends_with_the_run(market):
    before = psutil.Process().children()
    run = gateclock.simulate(market)
    assert run.awards.query("period == 1 and unit == 'plant'").mw.nunique() == 1
    assert daily_prices(run) == [40, 41, 42]
    assert set(psutil.Process().children()) <= set(before)


def test_it_works_inside_a_pool_and_its_runs_can_be_sent_back(market, tmp_path):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        cases = [(market, 2), (market, 1, None, None, tmp_path / "run")]
        runs = pool.starmap(gateclock.simulate, cases)
    assert list(map(daily_prices, runs)) == [[40, 41], [40]]


def test_it_works_in_a_thread_with_a_running_event_loop(market):
    async def cell():
        return gateclock.simulate(market, days=1), await asyncio.to_thread(
            gateclock.simulate, market, 2
        )

    assert list(map(daily_prices, asyncio.run(cell()))) == [[40], [40, 41]]


def test_set_takes_pythons_own_values(tmp_path):
    folder = scenario_folder(tmp_path / "market")
    changes = {
        "start": date(2027, 2, 1),
        "cycles": np.int64(2),
        "units.plant.price": np.array([30.5, 60]),
        "units.town.participant": "No. 1: #A",
        "units.plant.flexibility": None,
    }
    run = gateclock.simulate(folder, set=changes)
    assert (run.prices.day[0], run.prices.price.tolist()) == (date(2027, 2, 1), [30.5, 60])
    assert "participant:No. 1: #A" in set(run.ledger.account)
    assert run.activations.empty
    with pytest.raises(gateclock.InputError, match="two_price"):
        gateclock.simulate(folder, set={"imbalance.pricing": "three"})


def test_it_stops_at_an_outside_units_gates_in_time_order_and_takes_its_bids():
    guest = {"zone": "z", "external": True, "capacity_mw": 9, "markets": ["day_ahead", "ida1"]}
    simulation = Simulation(
        scenario(days=2, units=SMALL["units"] | {"guest": guest}, markets={"ida1": IDA1})
    )

    def submit(auction, mw, **keys):
        return simulation.submit(
            gateclock.Bid(auction=auction, unit="guest", sell=[(1, 1, mw)], **keys)
        )

    gate = simulation.advance()
    assert submit(gate.auction, 7, id="a").accepted
    assert submit(gate.auction, 8, id="a").repeated
    assert "capacity is 9 MW" in submit(gate.auction, 10).reason
    assert submit("ida1-2026-01-05", 1).refusal == "early"
    assert simulation.advance().auction == "ida1-2026-01-05"
    assert submit(gate.auction, 1).refusal == "late"
    assert simulation.advance().auction == "da-2026-01-06"
    assert len(simulation.logs.items["settlement"]) == 11
    assert isinstance(simulation.advance(), Gate)
    [result] = simulation.advance().results["day_ahead"]
    assert result.schedules[0].sell_kw[simulation.scenario.fleet.numbers["guest"]] == 7000
