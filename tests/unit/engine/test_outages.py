"""An outage that the operator announces, under each way to clear."""

from dataclasses import replace

import pytest

from gateclock.domain.incidents import Incidents, Outage
from gateclock.domain.logs import DAY_AHEAD, READINGS
from gateclock.engine.recompute import recompute
from gateclock.engine.simulation import Simulation
from markets import SMALL, scenario

COAL = {"zone": "z", "capacity_mw": 60, "price": 10}
BLOCK = {"id": "b", "price": 1, "volumes": [[period, 60] for period in (1, 2, 3)]}


def with_outage(coal, announced_after_gate_us, **keys):
    """Coal is out in the second of three cycles. Gives its awards and its meter, in MW."""
    simulation = Simulation(scenario(units=SMALL["units"] | {"coal": coal}, cycles=3, **keys))
    [record], timetable = simulation.days(), simulation.timetable
    cycle, gate = simulation.scenario.calendar.cycle(1), timetable.gate(DAY_AHEAD, 0)
    outage = Outage("coal", cycle.start_us, cycle.end_us, gate.closes_us + announced_after_gate_us)
    record = replace(record, results={}, incidents=Incidents([outage]))
    [again], number = recompute(timetable, [record], clear_again=True), len(SMALL["units"])
    awards = again.results[DAY_AHEAD][0].award_kw[:, number].tolist()
    metered = [readings.kw[number] for readings in again.results[READINGS]]
    return [kw / 1000 for kw in awards], [kw / 1000 for kw in metered]


@pytest.mark.parametrize(
    ("coal", "keys", "mw"),
    [
        (COAL, {}, [60, 0, 60]),
        (COAL, {"day_ahead": {"pricing": "ex_post"}}, [60, 0, 60]),
        (COAL | {"ramp_mw": 25}, {}, [25, 0, 25]),
        ({"zone": "z", "capacity_mw": 60, "bids": [{"blocks": [BLOCK]}]}, {}, [0, 0, 0]),
    ],
)
def test_an_auction_that_knows_of_it_takes_nothing_for_that_cycle(coal, keys, mw):
    assert with_outage(coal, -1, **keys) == (mw, mw)


def test_what_was_sold_before_it_was_announced_is_not_delivered():
    assert with_outage(COAL, 0) == ([60, 60, 60], [60, 0, 60])
