"""The meter says what a unit could really do."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateclock.domain.errors import InputError
from gateclock.loading import load_scenario
from gateclock.runs.verify import verify
from gateclock.world.world import World
from intraday import IDA1
from markets import played, received, recorded, scenario, scenario_folder

GAS = {
    "zone": "z",
    "capacity_mw": 2000,
    "price": 100,
    "flexibility": {"up_mw": 900, "down_mw": 900},
}
CITY = {"zone": "z", "type": "demand", "forecast": 500}
STORE = {"zone": "z", "type": "storage", "capacity_mw": 20, "energy_mwh": 10}


def every_cycle(side, price, mw):
    return [{side: [[period, price, mw] for period in range(1, 25)]}]


def market(unit, city=CITY, **changes):
    return scenario(
        **{"units": {"gas": GAS, "city": city, "u": {"zone": "z"} | unit}, "cycles": 1} | changes
    )


def own(run, table="readings"):
    return run[table].query("unit == 'u'")


@pytest.mark.parametrize(
    ("unit", "imbalance_mwh"),
    [
        ({"type": "demand", "forecast": 10, "bids": every_cycle("sell", 0, 300)}, -300),
        ({"type": "demand", "bids": every_cycle("sell", 0, 300)}, -300),
        ({"type": "solar", "forecast": 100, "bids": every_cycle("buy", 1000, 100)}, 100),
        ({"type": "coal", "bids": every_cycle("buy", 1000, 100)}, 100),
    ],
)
def test_a_trade_on_the_wrong_side_is_imbalance(unit, imbalance_mwh):
    run = played(market(unit))
    assert own(run).metered_mw.tolist() == [0]
    assert own(run, "ledger").query("kind == 'imbalance'").quantity.iloc[0] == imbalance_mwh


@pytest.mark.parametrize(
    ("unit", "moved_mw"),
    [
        ({"type": "solar", "capacity_mw": 100, "forecast": 0}, 0),
        ({"type": "wind", "capacity_mw": 100, "forecast": 30, "actual": 25, "price": 200}, 25),
        ({"capacity_mw": 50, "bands": [{"mw": 40, "price": 50}]}, 10),
        (STORE, 0),
        (STORE | {"initial": 0.4}, 4),
        ({"type": "demand", "forecast": 30, "actual": 20}, 20),
        ({"type": "demand", "forecast": 30, "controllable": False}, 0),
    ],
)
def test_balancing_moves_a_unit_only_within_what_it_has(unit, moved_mw):
    run = played(market(unit | {"offers": every_cycle("sell", 1, 100)}, CITY | {"actual": 800}))
    assert own(run, "activations").mw.sum() == own(run).up_mw.item() == moved_mw


def test_a_plant_in_outage_is_not_activated_and_pays_for_its_imbalance():
    unit = {"capacity_mw": 200, "bands": [{"mw": 100, "price": 30}], "outage_rate": 1}
    run = played(market(unit | {"offers": every_cycle("sell", -100, 100)}, cycles=24))
    out = own(run).query("available_mw == 0")
    assert len(out) >= 2 and not out.metered_mw.any()
    assert own(run, "activations").empty
    assert received(run["ledger"], "u", period=out.period.iloc[0]) == 100 * (100 - 110)


def test_the_capacity_price_is_paid_on_the_net_award(tmp_path):
    bids = [{"sell": [[1, -100, 1000]], "buy": [[1, 1000, 990]]}]
    run = recorded(
        market({"type": "storage", "bids": bids}, capacity={"price": 20, "basis": "schedule"}),
        tmp_path,
    )
    assert received(run.read("ledger").to_pandas(), "u", kind="capacity") == 10 * 20
    assert verify(run)


def test_an_empty_battery_gives_no_balancing_power():
    unit = {
        "type": "storage",
        "capacity_mw": 20,
        "strategy": "storage",
        "flexibility": {"up_mw": 20},
    }
    run = played(market(unit | {"options": {"energy_mwh": 10}}, CITY | {"actual": 520}, cycles=24))
    assert not own(run).metered_mw.any()


def test_a_store_fills_with_its_efficiency_and_gives_only_what_it_holds():
    bids = [{"buy": [[1, 1000, 5], [2, 1000, 20]], "sell": [[3, 0, 7], [4, 0, 7]]}]
    store = own(played(market(STORE | {"efficiency": 0.8, "initial": 0.1, "bids": bids}, cycles=4)))
    assert store.metered_mw.tolist() == [-5, -6.25, 7, 3]
    assert store.charge_mwh.tolist() == [5, 10, 3, 0]
    assert store.available_mw.tolist() == [1, 5, 10, 3]


def test_a_stores_charging_never_cuts_off_firm_demand():
    units = {
        "load": {"zone": "n", "type": "demand", "forecast": {"daily": [50, 150]}},
        "coal": {"zone": "n", "capacity_mw": 100, "price": 10},
        "gas": {"zone": "n", "capacity_mw": 200, "price": 90},
        # The store's price forecast does not know that the town fills the link.
        "town": {"zone": "s", "type": "demand", "capacity_mw": 10, "external": True}
        | {"standing_bid": {"buy": [[1000, 10]]}},
        "u": STORE | {"zone": "s", "energy_mwh": 40, "strategy": "storage"},
    }
    links = [{"from": "n", "to": "s", "mw": 10}, {"from": "s", "to": "n", "mw": 10}]
    run = played(scenario(zones=["n", "s"], links=links, units=units))
    assert run["awards"].query("unit == 'town'").mw.tolist() == [10] * 24
    assert run["prices"].price.max() == 90
    assert own(run, "awards").query("side == 'sell'").mw.sum() > 0
    assert not own(run).metered_mw.any()


def test_the_storage_strategy_plans_from_the_charge_that_balancing_has_left():
    # Balancing takes its charge in the first hour, and it can refill only after day two's peak.
    city = CITY | {"actual": [520] + [500] * 71}
    gas = GAS | {
        "price": [100] * 24 + [150] + [100] * 47,
        "flexibility": {"up_mw": 90, "spread": 0.9},
    }

    def sold_mwh(**keys):
        store = STORE | {"initial": 1, "strategy": "storage"} | keys
        run = played(scenario(units={"gas": gas, "city": city, "u": store}, days=3))
        assert not own(run).deviation_mw.any()
        return own(run, "awards").query("side == 'sell'").mw.sum()

    assert (sold_mwh(), sold_mwh(flexibility={"up_mw": 20})) == (10, 0)


@pytest.mark.parametrize(
    ("kind", "side", "metered_mw"), [("demand", "buy", -80), ("wind", "sell", 80)]
)
def test_an_uncontrollable_unit_does_what_it_does_whatever_it_traded(kind, side, metered_mw):
    unit = {"type": kind, "forecast": 80, "controllable": False, "bids": every_cycle(side, 100, 30)}
    assert own(played(market(unit))).metered_mw.tolist() == [metered_mw]


@pytest.mark.parametrize(
    ("bid_mw", "price", "actual_mw", "shed_mw"),
    [
        (100, 1000, 100, 40),
        (100, 1000, 110, 40),
        (100, 1000, 90, 30),
        (70, 1000, 100, 10),
        (100, 999, 100, 0),
    ],
)
def test_only_demand_that_was_refused_at_the_cap_is_shed(bid_mw, price, actual_mw, shed_mw):
    load = CITY | {
        "forecast": 100,
        "actual": actual_mw,
        "controllable": False,
        "bids": every_cycle("buy", price, bid_mw),
    }
    run = played(
        scenario(units={"gas": {"zone": "z", "capacity_mw": 60, "price": 1}, "u": load}, cycles=1)
    )
    assert own(run).shed_mw.sum() == shed_mw
    assert own(run).metered_mw.item() == shed_mw - actual_mw


def test_a_forecast_learns_evenly_up_to_80_percent_of_its_error():
    built = market(
        {"type": "wind", "forecast": 100, "actual": 50}, cycles=24, day_ahead={"closes": "11:00"}
    )
    cycle, hour_us = built.calendar.cycle(12), 3600 * 10**6
    unit = built.fleet.numbers["u"]
    forecasts = [
        World(built).latest_forecast_kw(cycle.day, 12, cycle.start_us - hours * hour_us)[unit]
        for hours in (30, 25, 13, 1, 0)
    ]
    assert forecasts == [100_000, 100_000, 80_000, 60_000, 60_000]


@pytest.mark.parametrize(
    ("actual_mw", "back_mw", "metered_mw"),
    [(80, 20, 80), (75, 20, 75), (100, 20, 80), (120, 0, 120)],
)
def test_a_buy_back_is_not_read_as_curtailment(actual_mw, back_mw, metered_mw):
    bids = {"u": every_cycle("buy", 200, back_mw), "gas": every_cycle("sell", 100, 50)}
    unit = {"type": "wind", "forecast": 100, "actual": actual_mw}
    run = played(market(unit, markets={"ida": IDA1 | {"replayed": bids}}))
    assert own(run).metered_mw.tolist() == [metered_mw]


@pytest.mark.parametrize(
    ("unit", "warning"),
    [
        ({"type": "storage", "capacity_mw": 20, "price": 10}, "is a store with no `energy_mwh`"),
        (
            {"type": "storage", "capacity_mw": 20, "external": True},
            "is a store with no `energy_mwh`",
        ),
        (
            {"bands": [{"mw": 50, "price": 60}], "bids": every_cycle("sell", 0, 1000)},
            "delivers whatever is bid",
        ),
        ({"type": "demand", "external": True}, "consumes whatever is bid"),
        ({"type": "solar", "capacity_mw": 100, "price": 1}, "is solar without a `forecast`"),
        ({"bands": [{"mw": 50, "price": 60}]}, None),
        ({"capacity_mw": 50, "external": True}, None),
        (STORE | {"external": True}, None),
    ],
)
def test_check_warns_of_a_unit_that_nothing_limits(tmp_path, unit, warning):
    units = {"gas": GAS, "city": CITY, "u": {"zone": "z"} | unit}
    warnings = load_scenario(scenario_folder(tmp_path / "market", units=units)).warnings
    assert [("'u'" in text and warning in text) for text in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        ({"energy_mwh": 5}, "u.energy_mwh: is for a store"),
        ({"type": "storage", "initial": 0.5}, "u.initial: needs an `energy_mwh`"),
        (STORE | {"efficiency": 90}, "u.efficiency: 90 is out of range"),
        (
            STORE | {"strategy": "storage", "options": {"energy_mwh": 7}},
            "differs from the unit's own",
        ),
        (STORE | {"controllable": False}, "a store does only what it is told"),
        ({"controllable": False}, "needs a `forecast` or an `actual`"),
        (
            {"forecast": 5, "controllable": False, "flexibility": {"up_mw": 1}},
            "u.flexibility: cannot be offered",
        ),
    ],
)
def test_keys_that_contradict_each_other_are_named(tmp_path, unit, message):
    with pytest.raises(InputError, match=message):
        load_scenario(scenario_folder(tmp_path / "market", units={"u": {"zone": "z"} | unit}))


def test_the_starter_scenarios_balancing_price_stays_off_its_limits():
    run = played(load_scenario("starter").scenario)
    assert run["balancing"].price.between(-50, 200).all()


CYCLES = 6
STEPS = st.lists(
    st.tuples(
        st.integers(1, CYCLES),
        st.sampled_from([-100, 0, 95, 105, 1000]),
        st.sampled_from([0.001, 7, 12.5]),
    ),
    max_size=4,
)
TABLE = st.tuples(STEPS, STEPS).map(lambda sides: [{"sell": sides[0], "buy": sides[1]}])
REAL = st.lists(st.sampled_from([0, 3, 45, 70]), min_size=CYCLES, max_size=CYCLES)


@st.composite
def any_units(draw):
    units = {}
    for kind in ("coal", "wind", "solar", "demand", "storage"):
        unit = {
            "zone": "z",
            "type": kind,
            "capacity_mw": 50,
            "bids": draw(TABLE),
            "offers": draw(TABLE),
        }
        if kind == "storage":
            unit |= {"energy_mwh": 9, "efficiency": draw(st.sampled_from([0.7, 1]))}
            unit |= {"initial": draw(st.sampled_from([0, 0.3, 1]))}
        elif kind != "coal":
            unit |= {
                "forecast": draw(REAL),
                "actual": draw(REAL),
                "controllable": draw(st.booleans()),
            }
        units[kind] = unit | {"error": 0.3, "outage_rate": 1}
    return units


@settings(max_examples=40)
@given(any_units(), st.data())
def test_no_bid_gets_energy_or_money_for_nothing(units, data):
    keys = {
        "units": {"gas": GAS, "city": CITY | {"error": 0.1}} | units,
        "cycles": CYCLES,
        "cycle_minutes": data.draw(st.sampled_from([15, 60])),
        "seed": data.draw(st.integers(0, 30)),
        "balancing": {"pricing": data.draw(st.sampled_from(["marginal", "pay_as_bid"]))},
        "markets": {"ida": IDA1 | {"replayed": {name: data.draw(TABLE) for name in units}}},
    }
    built = scenario(**keys)
    run, world, hours = played(built), World(built), keys["cycle_minutes"] / 60
    assert not run["gates"].refused.any()
    awards = run["awards"].assign(mw=lambda rows: rows.mw.where(rows.side == "sell", -rows.mw))
    sold, traded, moved = (
        table.groupby(["period", "unit"]).mw.sum()
        for table in (awards, run["trades"], run["activations"])
    )
    charge_mwh = units["storage"]["initial"] * 9
    for row in run["readings"][run["readings"].unit.isin(list(units))].itertuples():
        unit, cycle, at = (
            units[row.unit],
            built.calendar.cycle(row.period - 1),
            (row.period, row.unit),
        )
        had_mw = min(50, unit.get("actual", [50] * CYCLES)[cycle.index])
        if world.out_at(cycle.day, cycle.start_us)[built.fleet.numbers[row.unit]]:
            assert row.metered_mw == 0
        if row.unit == "storage":
            charge_mwh -= row.metered_mw * hours * (unit["efficiency"] if row.metered_mw < 0 else 1)
            assert row.charge_mwh == pytest.approx(charge_mwh, abs=0.002)
            assert 0 <= row.charge_mwh <= 9
        elif row.unit == "demand":
            assert -50 <= row.metered_mw <= 0
        else:
            assert 0 <= row.metered_mw <= had_mw
        # Every activation is delivered in full, so none is paid for nothing.
        unmoved_mw = sold.get(at, 0) + traded.get(at, 0) + row.deviation_mw
        assert row.metered_mw - unmoved_mw == pytest.approx(moved.get(at, 0), abs=1e-6)
