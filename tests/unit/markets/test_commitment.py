"""Central commitment, on cases that can be worked by hand."""

import json
import os
from random import Random

import pytest

import gateclock
from gateclock.importers.pglib_uc import import_pglib_uc
from gateclock.loading import load_scenario
from gateclock.reports.report import write_report
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import received, scenario_folder

OFF = {"initial_mw": 0}


@pytest.fixture
def play(tmp_path):
    """Plays a load and some plants, and verifies the run."""

    def play(load, plants, rules=(), code="", **keys):
        units = {"town": {"type": "demand", "forecast": load}} | plants
        units = {name: {"zone": "z"} | unit for name, unit in units.items()}
        day_ahead = {"commitment": "central", "gap": 0} | dict(rules)
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        scenario_folder(
            folder, **{"cycles": len(load), "units": units, "day_ahead": day_ahead} | keys
        )
        (folder / "s.py").write_text(code)
        run = gateclock.simulate(folder, out=folder / "run")
        assert verify(RunFolder(folder / "run")).startswith("Verified")
        return run

    return play


def mw(run, unit, column="mw"):
    return run.commitment.query("unit == @unit")[column].tolist()


def whole(run, unit):
    return received(run.ledger, unit, kind="make_whole")


@pytest.mark.parametrize(("prices", "price", "paid"), [("fixed", 50, 100), ("relaxed", 12, 1430)])
def test_the_first_example_of_hua_and_baldick(play, prices, price, paid):
    a = {"capacity_mw": 50, "min_mw": 10, "price": 50, "start_cost": 100} | OFF
    run = play([35], {"a": a, "b": a | {"min_mw": 50, "price": 10}}, {"commitment_prices": prices})
    assert (mw(run, "a"), mw(run, "b"), run.prices.price.tolist()) == ([35], [0], [price])
    assert (whole(run, "a"), whole(run, "town")) == (paid, -paid)


@pytest.mark.parametrize(("prices", "last", "paid"), [("fixed", 60, 560), ("relaxed", 65.6, 0)])
def test_their_second_example(play, prices, last, paid):
    b = {"capacity_mw": 100, "price": 56, "no_load_cost": 600, "ramp_mw": 60, "start_mw": 60} | OFF
    plants = {"a": {"capacity_mw": 100, "price": 60}, "b": b}
    run = play([70, 100, 170], plants, {"commitment_prices": prices})
    assert (mw(run, "a"), mw(run, "b")) == ([70, 40, 70], [0, 60, 100])
    assert (run.prices.price.tolist(), whole(run, "b")) == ([60, 60, last], paid)


BASE = {"capacity_mw": 100, "price": 10}
PEAKER = {"capacity_mw": 50, "min_mw": 20, "price": 40, "start_cost": 1000} | OFF


def test_load_is_shed_only_where_no_schedule_can_meet_it(play):
    run = play([101, 160], {"base": BASE, "peaker": PEAKER | {"start_cost": 10**6}})
    assert (mw(run, "peaker"), run.prices.price.tolist()) == ([20, 50], [10, 1000])
    assert run.prices.status.tolist() == ["cleared", "shortage"]


def test_reserve_is_paid_what_holding_it_costs(play):
    dear = {"capacity_mw": 100, "price": 25, "ramp_mw": 10, "initial_mw": 100}
    run = play([150], {"base": BASE, "dear": dear | {"ramp_down_mw": 100}}, {"reserve_mw": 30})
    assert (run.commitment.reserve_mw.sum(), mw(run, "base", "reserve_price")) == (30, [0])
    wind = {"type": "wind", "forecast": 100, "price": 25}
    run = play([150], {"base": BASE, "wind": wind}, {"reserve_mw": 30})
    assert (mw(run, "base"), received(run.ledger, "base", kind="reserve")) == ([70], 30 * 15)


def test_reserve_is_held_within_the_ramp_and_is_short_at_the_cap(play):
    slow = BASE | {"ramp_mw": 5, "initial_mw": 50}
    plants = {"slow": slow, "fast": {"capacity_mw": 30, "price": 25}}
    run = play([60], plants, {"reserve_mw": 80})
    assert run.commitment.groupby("period").reserve_mw.sum().tolist() == [25]
    assert mw(run, "slow", "reserve_price") == [1000]
    assert received(run.ledger, "town", kind="reserve") == -25 * 1000
    assert run.prices.status.tolist() == ["cleared"]


def test_power_that_must_run_and_has_no_buyer_is_cut_at_the_floor(play):
    held = BASE | {"min_mw": 60, "min_up_hours": 2, "initial_mw": 60, "initial_hours": 1}
    run = play([40, 40], {"held": held, "other": BASE | {"price": 30}})
    assert (mw(run, "held"), run.prices.price.tolist()) == ([40, 0], [-100, 30])


def test_the_look_ahead_starts_a_slow_plant_before_midnight(play):
    slow = PEAKER | {"capacity_mw": 80, "start_mw": 20, "ramp_mw": 20}
    plants = {"base": BASE, "slow": slow, "oil": {"capacity_mw": 80, "price": 900}}
    load = [50] * 24 + [160] * 3
    assert mw(play(load, plants), "slow")[21:25] == [0, 20, 40, 60]
    assert mw(play(load, plants, {"lookahead_hours": 0}), "slow")[21:25] == [0, 0, 0, 20]


def test_a_plant_that_yesterday_s_start_holds_on_gets_no_more_than_it_asked_then(play):
    price = {"by_day": {"2026-01-05": 40, "2026-01-06": 900}}
    peaker = PEAKER | {"price": price, "min_up_hours": 3}
    peaker["availability"] = [0] * 23 + [1] * 4
    run = play([50] * 23 + [120] + [50] * 3, {"base": BASE, "peaker": peaker})
    assert mw(run, "peaker", "offered_cost")[23:] == [1800, 800, 800, 0]


@pytest.mark.parametrize(("actual", "paid"), [(20, 1600), (0, 0)])
def test_make_whole_goes_by_the_share_delivered_also_when_the_reading_is_late(play, actual, paid):
    peaker = PEAKER | {"min_mw": 20, "forecast": 20, "actual": [actual] + [0] * 25}
    reading = {"unit": "peaker", "day": "2026-01-05", "period": 1, "first_mw": 10}
    late = {"late": [reading | {"delay_cycles": 24}]}
    plants = {"base": BASE, "peaker": peaker}
    run = play([110] + [50] * 25, plants, metering=late)
    assert (mw(run, "peaker")[:2], run.prices.price[0]) == ([20, 0], 10)
    assert whole(run, "peaker") == paid


def test_hours_of_must_run_earn_none(play):
    run = play([50, 50], {"base": BASE, "peaker": PEAKER | {"must_run": [0.4, 0]}})
    assert (mw(run, "peaker"), whole(run, "peaker")) == ([20, 0], 0)


ASKING = """
class Asking:
    def __init__(self, prices, costs):
        self.prices, self.costs = prices, costs

    def bid(self, outlook):
        price = self.prices[outlook.day.day - 5]
        return {"sell": [(p, price, 100) for p in range(1, 25)]} | (self.costs if price else {})
"""
# Each hour at its minimum costs it 1,500 more than the price of 20 pays.
UNNEEDED = {"capacity_mw": 100, "min_mw": 50, "price": 50, "start_cost": 1000} | OFF
CHEAP = {"capacity_mw": 200, "price": 20}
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


def metered(run, unit):
    return run.readings.query("unit == @unit").metered_mw.tolist()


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


def test_a_reservoir_with_no_limit_but_must_run_follows_its_schedule(play):
    lake = LAKE | {"price": 5, "initial": 0.16, "inflow": 5, "must_run": 0.1}
    plants = {"lake": lake, "base": {"capacity_mw": 150, "price": 20}}
    run = play([130, 200] * 24, plants | {"oil": {"capacity_mw": 300, "price": 90}})
    assert metered(run, "lake") == pytest.approx(mw(run, "lake"), abs=0.01)


LAKE = {"type": "hydro", "capacity_mw": 100, "price": 20, "energy_mwh": 500}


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


def test_a_store_keeps_to_its_charge_and_a_line_to_its_limit(play):
    steps = [[1, 0, 30], [2, 0, 30]]
    store = {"type": "storage", "capacity_mw": 30, "energy_mwh": 40, "initial": 1}
    plants = {
        "store": store | {"bids": [{"sell": steps}]},
        "base": BASE | {"zone": "y"},
        "peaker": PEAKER,
    }
    line = {"name": "l", "from": "y", "to": "z", "reactance": 1, "mw": 50}
    run = play([90, 90], plants, zones=["y", "z"], lines=[line])
    assert run.awards.query("unit == 'store'").mw.sum() == 40
    assert (mw(run, "peaker"), mw(run, "base")) == ([20, 20], [50, 50])


STRATEGY = """
class Dear:
    def __init__(self, start_cost):
        self.start_cost = start_cost

    def bid(self, outlook):
        return {"sell": outlook.sell, "start_cost": self.start_cost, "no_load_cost": 7}
"""


@pytest.mark.parametrize(("asked", "paid"), [(5000, 5607), (10**9, 0)])
def test_a_strategy_may_replace_the_fixed_costs_within_the_cap(tmp_path, asked, paid):
    peaker = PEAKER | {"strategy": "s.py:Dear", "options": {"start_cost": asked}}
    units = {"town": {"type": "demand", "forecast": 110}, "base": BASE, "peaker": peaker}
    units = {name: unit | {"zone": "z"} for name, unit in units.items()}
    folder = scenario_folder(
        tmp_path / "m", units=units, cycles=1, day_ahead={"commitment": "central"}
    )
    (folder / "s.py").write_text(STRATEGY)
    run = gateclock.simulate(folder)
    assert whole(run, "peaker") == paid
    assert ("`start_cost` is above 50,000" in " ".join(run.incidents.detail)) == (not paid)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("day_ahead.pricing=ex_post", "day_ahead.pricing: cannot be combined"),
        ("units.oil.strategy=start_up", "which need one price and self-commitment"),
        ("units.gas.start_cost=[[0, 9], [4, 5]]", "falls with the hours off"),
        ("capacity={price: 1, basis: schedule}", "`schedule` cannot be combined"),
        (
            'markets.r={kind: reserve, opens: "D-1 06:00", closes: "D-1 07:00", up_mw: {town: 5}}',
            "use `day_ahead.reserve_mw`",
        ),
        ("day_ahead={reserve_mw: 5}", "is for `commitment: central`"),
    ],
)
def test_what_cannot_be_combined_with_it_is_refused(setting, words):
    with pytest.raises(gateclock.InputError, match=words):
        load_scenario("commitment", settings=[setting])


def test_the_report_shows_who_ran_and_was_made_whole_and_resettling_changes_nothing(tmp_path):
    run = gateclock.simulate("commitment", out=tmp_path / "run")
    page = write_report(RunFolder(tmp_path / "run"), tmp_path / "r.html").read_text()
    assert '"y":["oil","gas","coal"]' in page
    assert '<td>oil</td><td class="number">600</td>' in page
    assert run.resettle({}).ledger.equals(run.ledger)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("{", "Invalid JSON"),
        (json.dumps({"time_periods": 2, "demand": [1]}), "thermal_generators: Field required"),
        (
            json.dumps({"time_periods": 2, "demand": [1], "thermal_generators": {}}),
            "1 values for 2",
        ),
    ],
)
def test_a_faulty_case_is_refused_with_its_place(tmp_path, case, words):
    (tmp_path / "c.json").write_text(case)
    with pytest.raises(gateclock.InputError, match=words):
        import_pglib_uc(tmp_path / "c.json", tmp_path / "out")
