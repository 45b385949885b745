"""Plants that their own limits force on: their schedule, and what they may be paid."""

import pytest

from central import CHEAP, UNNEEDED, metered, mw, whole

ASKING = """
class Asking:
    def __init__(self, prices, costs):
        self.prices, self.costs = prices, costs

    def bid(self, outlook):
        price = self.prices[outlook.day.day - 5]
        return {"sell": [(p, price, 100) for p in range(1, 25)]} | (self.costs if price else {})
"""
# Each hour at its minimum costs it 1,500 more than the price of 20 pays.
DEAR_HOURS, DEAR_START = {"no_load_cost": 90_000}, {"start_cost": 90_000}


def must_run_in(*hours):
    return {"must_run": {"cycles": [int(hour in hours) for hour in range(1, 49)]}}


@pytest.mark.parametrize(
    ("limits", "prices", "costs", "paid"),
    [
        ({"ramp_mw": 10, "stop_mw": 50}, [0, 900], {}, 0),
        ({"stop_mw": 50}, [0, 900], DEAR_HOURS, 0),
        (must_run_in(1) | {"min_up_hours": 8}, [900], {}, 7 * 1500),
        (must_run_in(13) | {"start_mw": 50}, [900], DEAR_START, 1000 + 1500),
        (must_run_in(13) | {"ramp_mw": 25}, [900], {}, 1000 + 2 * 75 * 30),
        (must_run_in(1, 4) | {"min_down_hours": 8}, [900], DEAR_HOURS, 2 * 1500),
        (must_run_in(1, 4), [900], DEAR_START, 2 * 1500),
        (must_run_in(24) | {"stop_mw": 50}, [900, 900], DEAR_HOURS, 1500),
        (must_run_in(25) | {"start_mw": 50}, [900, 900], DEAR_START, 1000 + 1500),
        ({"initial_mw": 50, "initial_hours": 1, "min_up_hours": 8}, [900], DEAR_HOURS, 7 * 1500),
        ({"initial_mw": 50, "initial_hours": 1, "min_up_hours": 27}, [900, 900], {}, 26 * 1500),
        ({"initial_mw": 100, "ramp_mw": 1}, [900, 900], {}, 30 * sum(range(52, 100))),
    ],
)
def test_a_plant_that_its_own_limits_force_on_cannot_name_its_pay(
    play, limits, prices, costs, paid
):
    asking = {"strategy": "s.py:Asking", "options": {"prices": prices, "costs": costs}}
    plants = {"base": CHEAP, "g": UNNEEDED | limits | asking}
    assert whole(play([150] * 24 * len(prices), plants, code=ASKING), "g") == paid


@pytest.mark.parametrize(
    "limits", [{"ramp_mw": 10}, {"stop_mw": 50}, {"ramp_mw": 10} | must_run_in(24)]
)
def test_a_plant_that_bids_its_costs_is_made_whole_on_its_way_down(play, limits):
    price = {"by_day": {"2026-01-05": 10, "2026-01-06": 70}}
    plant = UNNEEDED | limits | {"price": price, "initial_mw": 100}
    run = play([150] * 30, {"base": CHEAP, "g": plant})
    assert whole(run, "g") == (70 - 20) * sum(mw(run, "g")[24:]) > 0


@pytest.mark.parametrize(("evening", "schedule"), [(10, [0, 50, 70]), (60, [50, 70, 70])])
def test_a_plant_starts_early_for_must_run_only_if_somebody_takes_its_minimum(
    play, evening, schedule
):
    plant = UNNEEDED | {"start_mw": 50, "must_run": [0] * 24 + [0.7] * 2}
    run = play([evening] * 24 + [100] * 2, {"base": CHEAP, "g": plant})
    assert mw(run, "g")[23:] == metered(run, "g")[23:] == schedule
    assert (mw(run, "g", "on")[23], set(run.prices.price)) == (evening == 60, {20})


def test_nor_is_it_kept_on_for_must_run_without_a_buyer(play):
    plant = UNNEEDED | {"min_down_hours": 3, "must_run": [0.5, 0, 0.5, 0.5, 0.5]}
    run = play([100, 10, 100, 100, 100], {"base": CHEAP, "g": plant})
    assert mw(run, "g") == metered(run, "g") == [50, 0, 0, 0, 50]


def test_nor_is_it_started_without_a_buyer_to_save_load(play):
    plant = UNNEEDED | {"capacity_mw": 900, "start_mw": 50}
    run = play([10, 900], {"base": CHEAP, "g": plant})
    assert mw(run, "g") == metered(run, "g") == [0, 50]


def test_the_day_after_a_cut_starts_from_what_the_plant_had_to_give(play):
    plant = UNNEEDED | {"initial_mw": 100, "ramp_mw": 20, "must_run": [1] * 24 + [0] * 3}
    run = play([150] * 23 + [10] + [150] * 3, {"base": CHEAP, "g": plant})
    assert (mw(run, "g")[23:], metered(run, "g")[23:]) == ([10, 80, 60, 0], [100, 80, 60, 0])


LURE = """class Lure:
    def __init__(self, ask):
        self.ask = ask

    def bid(self, seen):
        cheap = range(1, 13) if not seen.past else ()
        dear = [24] if not seen.past else seen.periods
        return {"sell": [(p, -99, 200) for p in cheap] + [(p, self.ask, 200) for p in dear]}
"""


@pytest.mark.parametrize(("cost", "ask", "is_started"), [(60, 100, False), (0, 40, True)])
def test_an_offer_that_is_not_repeated_wins_no_make_whole_for_the_next_day(
    play, cost, ask, is_started
):
    """It is cheap only in the first morning, when it may not yet start."""
    limits = {"min_mw": 50, "start_mw": 50, "ramp_mw": 50, "min_up_hours": 24, "min_down_hours": 14}
    plant = {"capacity_mw": 200, "price": cost, "initial_mw": 0, "initial_hours": 1} | limits
    plant |= {"strategy": "s.py:Lure", "options": {"ask": ask}}
    run = play([300] * 48, {"base": {"capacity_mw": 500, "price": 30}, "g": plant}, code=LURE)
    assert mw(run, "g", "on")[23] == is_started
    assert whole(run, "g") == (ask - 30) * 50 * is_started
