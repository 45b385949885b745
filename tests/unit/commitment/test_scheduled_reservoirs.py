"""Reservoirs under central commitment."""

import os
from random import Random

import pytest

from central import CHEAP, metered, mw

LAKE = {"type": "hydro", "capacity_mw": 100, "price": 20, "energy_mwh": 500}


def test_a_reservoir_with_no_limit_but_must_run_follows_its_schedule(play):
    lake = LAKE | {"price": 5, "initial": 0.16, "inflow": 5, "must_run": 0.1}
    plants = {"lake": lake, "base": {"capacity_mw": 150, "price": 20}}
    run = play([130, 200] * 24, plants | {"oil": {"capacity_mw": 300, "price": 90}})
    assert metered(run, "lake") == pytest.approx(mw(run, "lake"), abs=0.01)


def test_a_reservoir_is_held_on_until_its_water_runs_out(play):
    lake = LAKE | {"min_mw": 50, "min_up_hours": 9, "initial_mw": 80, "initial_hours": 1}
    run = play([100] * 5, {"base": CHEAP, "lake": lake | {"initial": 0.32}})
    assert mw(run, "lake") == metered(run, "lake")
    assert mw(run, "lake", "on") == [True, True, True, False, False]


@pytest.mark.parametrize("seed", range(int(os.environ.get("MIXED_SCENARIOS", "8"))))
def test_a_reservoir_follows_its_schedule_whatever_its_limits(play, seed):
    chance = Random(seed)
    limits = {
        "min_mw": [20, 50],
        "min_up_hours": [2.5, 6, 30],
        "min_down_hours": [3],
        "ramp_mw": [5, 30],
        "start_mw": [60],
        "stop_mw": [60],
        "start_cost": [500],
        "initial_mw": [0, 80],
        "must_run": [0.3, {"daily": [0, 0, 0.6, 0]}],
        "inflow": [5, 20, 70],
    }
    lake = LAKE | {key: chance.choice(of) for key, of in limits.items() if chance.random() < 0.6}
    units = {
        "lake": lake | {"initial": chance.choice([0, 0.2, 1])},
        "base": {"capacity_mw": 110, "price": 30},
        "peaker": {"capacity_mw": 300, "price": 200},
    }
    load = [chance.randint(100, 220) for _ in range(30)]
    run = play(load, units, {"gap": 0.01, "lookahead_hours": chance.choice([0, 6])})
    is_dry = not run.readings.query("unit == 'lake'").charge_mwh.all()
    # The manual names this one case in which the meter may differ.
    may_differ = is_dry and {"must_run", "ramp_mw"} <= lake.keys()
    assert may_differ or metered(run, "lake") == pytest.approx(mw(run, "lake"), abs=0.01)
