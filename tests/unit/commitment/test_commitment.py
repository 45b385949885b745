"""Central commitment, on cases that can be worked by hand."""

import json

import pytest

import gateclock
from central import BASE, OFF, PEAKER, mw, whole
from gateclock.importers.pglib_uc import import_pglib_uc
from gateclock.loading import load_scenario
from gateclock.reports.report import write_report
from gateclock.runs.folder import RunFolder
from markets import received, scenario_folder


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
