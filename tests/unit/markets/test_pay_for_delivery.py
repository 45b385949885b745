"""The operator buys only what a unit can give, and no price rewards who causes a shortfall."""

import logging

import pytest

import gateclock
from gateclock.reports.summary import beyond_limits_note
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import received, scenario_folder

RESERVE = {"kind": "reserve", "opens": "D-1 07:00", "closes": "D-1 07:30"}
LATER_RESERVE = {"kind": "reserve", "opens": "D-1 07:40", "closes": "D-1 07:50"}
INTRADAY = {"kind": "intraday_auction", "opens": "D-1 14:00", "closes": "D-1 15:00"}
REDISPATCH = {"kind": "redispatch", "opens": "D-1 16:00", "closes": "D-1 17:00"}
TWO_NODES = {
    "nodes": [{"node": "mine", "zone": "z"}, {"node": "city", "zone": "z"}],
    "lines": [{"name": "main", "from": "mine", "to": "city", "reactance": 1, "mw": 70}],
}
POOL = {"pricing": "ex_post"}
DARK = {"type": "solar", "capacity_mw": 100, "forecast": 0}


def plant(mw, price, **keys):
    return {"capacity_mw": mw, "price": price} | keys


def load(mw, **keys):
    return {"type": "demand", "forecast": mw} | keys


def firm(mw, real=None, **keys):
    return load(mw, controllable=False, actual=mw if real is None else real, **keys)


def sells(price, mw):
    return [{"sell": [[1, price, mw]]}]


def buys(price, mw):
    return [{"buy": [[1, price, mw]]}]


@pytest.fixture
def play(tmp_path):
    def run(units, cycles=1, **keys):
        units = {name: {"zone": "z"} | unit for name, unit in units.items()}
        market = scenario_folder(tmp_path / "market", units=units, cycles=cycles, **keys)
        played = gateclock.simulate(market, out=tmp_path / "run")
        assert verify(RunFolder(tmp_path / "run")).startswith("Verified")
        return played

    return run


def meters(run):
    return run.readings.groupby("unit").metered_mw.sum().to_dict()


def held(run):
    return run.trades.groupby(["unit", "product"]).mw.sum().to_dict()


def congested(**more):
    return {"coal": plant(200, 15, node="mine"), "town": load(100, node="city")} | more


def test_an_empty_auction_on_a_grid_has_no_trade(play):
    units = {"wind": {"type": "wind", "forecast": 25}, "town": load(25, zone="x")}
    lines = [{"name": "zy", "from": "z", "to": "y", "reactance": 1, "mw": 90}]
    links = [{"from": "y", "to": "x", "mw": 30}]
    run = play(units, zones=["z", "y", "x"], lines=lines, links=links, markets={"id": INTRADAY})
    assert run.trades.empty
    assert run.market_prices.price.isna().all()


def test_redispatch_takes_no_sun_at_night(play):
    units = congested(sun=DARK | {"node": "city"}, oil=plant(50, 150, node="city"))
    relief = REDISPATCH | {"replayed": {"sun": sells(149, 50)}, "default_bidders": True}
    run = play(units, markets={"relief": relief}, **TWO_NODES)
    assert (received(run.ledger, "sun"), meters(run)["oil"]) == (0, 30)
    assert run.clipped[["unit", "mw"]].to_numpy().tolist() == [["sun", 50]]


def test_redispatch_curtails_no_sun_at_night(play):
    sun = DARK | {"node": "mine", "bids": sells(0, 30)}
    relief = REDISPATCH | {"replayed": {"sun": buys(16, 30)}, "default_bidders": True}
    run = play(
        congested(sun=sun, oil=plant(50, 150, node="city")), markets={"r": relief}, **TWO_NODES
    )
    assert held(run) == {("coal", "redispatch"): -30, ("oil", "redispatch"): 30}
    assert received(run.ledger, "sun") <= 0


def test_an_upward_move_that_is_not_delivered_earns_nothing(play):
    wind = {"type": "wind", "node": "city", "forecast": 50, "actual": 0, "price": 199}
    units = congested(wind=wind, spare=plant(50, 300, node="city", offers=sells(20, 50)))
    run = play(units, markets={"relief": REDISPATCH}, **TWO_NODES)
    paid = run.ledger.query("account == 'participant:wind'").amount.tolist()
    assert sorted(paid) == [-30 * 179, -30 * 20, 30 * 199]


def test_a_downward_move_of_power_that_was_not_there_saves_nothing(play):
    wind = {"type": "wind", "node": "mine", "forecast": 100, "actual": 0, "price": 1}
    spare = plant(200, 50, node="city", offers=sells(20, 150))
    units = {"wind": wind, "spare": spare, "town": load(100, node="city")}
    run = play(units, markets={"relief": REDISPATCH}, **TWO_NODES)
    assert received(run.ledger, "wind", kind="redispatch") == -30 * 20
    assert received(run.ledger, "wind") == 100 * 1 - 100 * 20


def test_redispatch_starts_no_plant_below_its_minimum(play):
    units = congested(big=plant(100, 40, node="city", min_mw=60), oil=plant(50, 150, node="city"))
    relief = REDISPATCH | {"replayed": {"big": sells(40, 100)}, "default_bidders": True}
    run = play(units, markets={"relief": relief}, **TWO_NODES)
    assert meters(run) == {"big": 0, "coal": 70, "oil": 30, "town": -100}


def test_redispatch_buys_a_stores_charge_once(play):
    cell = {"type": "storage", "node": "city", "capacity_mw": 30, "energy_mwh": 45, "initial": 1}
    offers = {"cell": [{"sell": [[period, 20, 30] for period in (1, 2, 3)]}]}
    relief = REDISPATCH | {"replayed": offers, "default_bidders": True}
    units = congested(cell=cell, oil=plant(50, 150, node="city"))
    run = play(units, cycles=3, markets={"relief": relief}, **TWO_NODES)
    assert run.trades.query("unit == 'cell'").mw.tolist() == [30, 15]
    assert "imbalance" not in set(run.ledger.kind)


def test_redispatch_starts_no_plant_that_it_has_just_stopped(play):
    gas = plant(50, 40, node="city", min_down_hours=4, initial_mw=0)
    offers = {"gas": [{"sell": [[period, 40, 50] for period in (1, 2, 3)]}]}
    relief = REDISPATCH | {"replayed": offers, "default_bidders": True}
    units = congested(
        gas=gas, oil=plant(50, 150, node="city"), town=load([100, 50, 100], node="city")
    )
    run = play(units, cycles=3, markets={"relief": relief}, **TWO_NODES)
    assert run.trades.query("mw > 0").unit.tolist() == ["gas", "oil"]


def test_a_pool_schedules_a_stores_charge_once(play):
    bids = [{"sell": [[period, 1, 30] for period in (1, 2, 3)]}]
    cell = {"type": "storage", "capacity_mw": 30, "energy_mwh": 45, "initial": 1, "bids": bids}
    run = play({"coal": plant(200, 15), "cell": cell, "town": firm(100)}, cycles=3, day_ahead=POOL)
    assert run.awards.query("unit == 'cell'").mw.tolist() == [30, 15, 0]
    assert run.clipped.mw.tolist() == [15, 30]


@pytest.mark.parametrize(("gas_mw", "coal_mw"), [(50, 70), (15, 75)])
def test_balancing_keeps_the_lines_or_shows_the_overload(play, gas_mw, coal_mw):
    units = {
        "coal": plant(200, 15, node="mine", offers=sells(15, 100)),
        "gas": plant(100, 45, node="city", offers=sells(45, gas_mw)),
        "town": firm(100, 120, node="city"),
    }
    run = play(units, markets={"relief": REDISPATCH}, **TWO_NODES)
    assert (meters(run)["coal"], run.line_flows.metered_mw[0]) == (coal_mw, coal_mw)
    assert run.balancing[["price", "unmet_mw"]].to_numpy().tolist() == [[45, 0]]
    passed = run.constraints.query("market == 'balancing'")
    assert passed.mw.tolist() == ([coal_mw] if coal_mw > 70 else [])


def test_the_sun_holds_no_reserve_at_night(play):
    offers = {"sun": sells(1, 40), "gas": sells(6, 40)}
    reserve = RESERVE | {"up_mw": {"z": 40}, "replayed": offers}
    run = play({"sun": DARK, "gas": plant(200, 35), "town": firm(90, 110)}, markets={"r": reserve})
    assert held(run) == {("gas", "reserve_up"): 40}
    assert run.balancing[["price", "unmet_mw"]].to_numpy().tolist() == [[35, 0]]


@pytest.mark.parametrize(("key", "offer"), [("up_mw", sells), ("down_mw", buys)])
def test_a_mw_is_held_in_one_reserve_market_only(play, key, offer):
    first = RESERVE | {"up_mw": {"z": 80}, "replayed": {"one": sells(2, 80)}}
    second = LATER_RESERVE | {
        key: {"z": 80},
        "replayed": {"one": offer(2, 80), "two": offer(9, 80)},
    }
    units = {"one": plant(80, 30), "two": plant(80, 20), "base": plant(99, 25), "town": load(90)}
    run = play(units, markets={"first": first, "second": second})
    assert run.trades.groupby("unit").mw.sum().to_dict() == {"one": 80, "two": 80}


def test_upward_reserve_comes_first_within_one_market(play):
    both = [{"sell": [[1, 2, 50]], "buy": [[1, 2, 50]]}]
    reserve = RESERVE | {"up_mw": {"z": 50}, "down_mw": {"z": 50}, "replayed": {"one": both}}
    run = play({"one": plant(100, 30, min_mw=30), "town": load(50)}, markets={"r": reserve})
    assert held(run) == {("one", "reserve_up"): 50, ("one", "reserve_down"): 20}


def test_the_default_bidder_sells_its_flexibility_once(play):
    needs = {"up_mw": {"z": 10}}
    oil = plant(60, 100, flexibility={"up_mw": 10})
    units = {"coal": plant(80, 15), "oil": oil, "town": firm(70, 78)}
    run = play(units, markets={"first": RESERVE | needs, "second": LATER_RESERVE | needs})
    assert held(run) == {("oil", "reserve_up"): 10}
    assert run.balancing.price.tolist() == [110]


def test_wind_holds_downward_reserve_up_to_its_forecast(play):
    wind = {"type": "wind", "capacity_mw": 90, "forecast": 15, "actual": 90}
    reserve = RESERVE | {
        "down_mw": {"z": 60},
        "replayed": {"wind": buys(3, 60), "coal": buys(4, 60)},
    }
    run = play({"wind": wind, "coal": plant(200, 15), "town": load(100)}, markets={"r": reserve})
    assert held(run) == {("coal", "reserve_down"): 45, ("wind", "reserve_down"): 15}
    assert run.trades.price.tolist() == [4, 4]


def test_reserve_that_balancing_cannot_import_gets_a_warning(play, caplog):
    reserve = RESERVE | {"up_mw": {"z": 5}, "import_mw": {"z": 5}, "export_mw": {"y": 5}}
    units = {"near": plant(90, 30), "far": plant(90, 30, zone="y"), "town": load(50)}
    with caplog.at_level(logging.WARNING):
        play(units, zones=["z", "y"], markets={"r": reserve})
    assert "'z' may import reserve in r, but balancing could never" in caplog.text


@pytest.mark.parametrize(("forecast", "gas_gets"), [(0, 25 * 4), (50, 0)])
def test_the_capacity_price_is_not_paid_for_sun_at_night(play, forecast, gas_gets):
    sun = DARK | {"forecast": forecast, "actual": 0, "bids": sells(30, 50)}
    units = {"coal": plant(100, 15), "sun": sun, "gas": plant(50, 40), "town": load(100)}
    run = play(units, capacity={"price": 4, "basis": "schedule", "margin": 0.25})
    assert [received(run.ledger, unit, kind="capacity") for unit in ("sun", "gas")] == [0, gas_gets]


@pytest.mark.parametrize("pricing", ["marginal", "pay_as_bid"])
@pytest.mark.parametrize("coupled", [False, True])
def test_an_owner_gains_nothing_from_a_shortage_of_its_own_making(play, pricing, coupled):
    units = {
        "coal": plant(200, 15),
        "sun": DARK | {"participant": "sly", "bids": sells(0, 31)},
        "peaker": plant(30, 100, participant="sly", offers=sells(900, 30)),
        "town": load(100),
    }
    run = play(units, balancing={"short_price": 200, "pricing": pricing, "coupled": coupled})
    assert run.balancing.price.tolist() == [900]
    assert received(run.ledger, "sly") == 31 * 15 + 30 * 900 - 31 * 900


def test_a_long_price_is_no_higher_than_an_offer_taken(play):
    units = {"coal": plant(200, 15, offers=buys(-40, 10)), "town": firm(100, 80)}
    run = play(units, balancing={"long_price": 5})
    assert run.balancing[["price", "unmet_mw"]].to_numpy().tolist() == [[-40, 10]]


def test_unmet_power_is_valued_at_the_short_price_on_a_grid(play):
    lines = [
        {"name": a + b, "from": a, "to": b, "reactance": 1, "mw": mw}
        for a, b, mw in (("z", "c", 60), ("z", "e", 500), ("e", "c", 500))
    ]
    units = {
        "coal": plant(300, 10, offers=sells(12, 100)),
        "mill": firm(6, 7, zone="e"),
        "town": firm(84, 100, zone="c"),
    }
    run = play(units, zones=["z", "e", "c"], lines=lines, balancing={"short_price": 200})
    assert run.balancing.price.tolist() == [12, 106, 200]


@pytest.mark.parametrize(
    ("band", "offer", "paid"),
    [((900, 0.001), 0, 15), ((900, 80), 0, 15), ((90, 80), 120, 90), ((900, 80), 120, 120)],
)
def test_a_pool_pays_balancing_the_lower_of_band_and_offer(play, band, offer, paid):
    sly = plant(80, 30, bids=sells(*band), offers=sells(offer, 80))
    run = play({"coal": plant(300, 15), "sly": sly, "town": firm(100, 140)}, day_ahead=POOL)
    assert received(run.ledger, "sly") == 40 * paid


def test_a_pool_pays_the_offer_beyond_the_bands(play):
    sly = plant(80, 30, bids=sells(50, 10), offers=sells(120, 80))
    run = play({"coal": plant(300, 15), "sly": sly, "town": firm(100, 140)}, day_ahead=POOL)
    assert received(run.ledger, "sly") == 10 * 50 + 30 * 120


def test_a_generator_cannot_buy_in_a_pool_to_call_its_own_peaker(play):
    units = {
        "coal": plant(120, 15),
        "peaker": plant(40, 30, bids=sells(999, 40)),
        "sun": DARK | {"bids": buys(1000, 80)},
        "town": firm(100),
    }
    run = play(units, day_ahead=POOL)
    assert received(run.ledger, "town") == -100 * 15
    assert run.clipped[["unit", "mw"]].to_numpy().tolist() == [["sun", -80]]


def test_a_load_sets_no_smp_and_buys_up_to_its_forecast(play):
    town = firm(100, bids=[{"buy": [[1, 1000, 130]], "sell": [[1, 0, 100]]}])
    run = play({"coal": plant(70, 15), "gas": plant(70, 45), "town": town}, day_ahead=POOL)
    assert run.market_prices.price.tolist() == [45]
    assert run.clipped.mw.tolist() == [100, -30]


def test_shed_load_counts_in_smp(play):
    run = play({"coal": plant(70, 15), "town": firm(100)}, day_ahead=POOL)
    assert run.market_prices.price.tolist() == [1000]


def test_a_pools_capture_price_is_smp(play):
    units = {"coal": plant(70, 15), "oil": plant(70, 250), "town": firm(100)}
    run = play(units, day_ahead=POOL | {"smp_cap": 80})
    assert run.economics.capture_price.tolist() == [80, 80, 80]


def test_a_stores_capture_price_is_that_of_what_it_gave(play):
    bids = [{"buy": [[1, 99, 5]], "sell": [[2, 0, 4]]}]
    cell = {"type": "storage", "capacity_mw": 5, "energy_mwh": 5, "efficiency": 0.8, "bids": bids}
    run = play({"coal": plant(200, [10, 70]), "cell": cell, "town": load(100)}, cycles=2)
    assert run.economics.set_index("unit").capture_price["cell"] == 70


def test_a_store_bids_no_more_than_its_forecast(play):
    cell = {
        "type": "storage",
        "capacity_mw": 30,
        "energy_mwh": 240,
        "forecast": 8,
        "strategy": "storage",
    }
    units = {"coal": plant(200, {"daily": [5, 60]}), "cell": cell, "town": load(100)}
    run = play(units, cycles=48)
    assert run.readings.query("unit == 'cell'").metered_mw.abs().max() == 8
    assert "imbalance" not in set(run.ledger.kind)


def test_the_intraday_bidder_keeps_its_ramp(play):
    units = {"coal": plant(200, 15, ramp_mw=10), "gas": plant(200, 70), "town": load([30, 180])}
    run = play(units, cycles=2, markets={"id": INTRADAY})
    assert run.readings.query("unit == 'coal'").metered_mw.tolist() == [30, 40]
    assert "imbalance" not in set(run.ledger.kind)


def test_the_intraday_bidder_starts_no_plant(play):
    steam = plant(100, 30, strategy="start_up", options={"start_cost": 4000, "min_mw": 40})
    run = play({"steam": steam, "gas": plant(100, 55), "town": load(15)}, markets={"id": INTRADAY})
    assert (run.trades.empty, meters(run)["steam"]) == (True, 0)


@pytest.mark.parametrize(("town", "slow"), [([60, 60], [0, 0]), ([60, 175], [10, 15])])
def test_the_tie_rule_holds_beside_a_ramp(play, town, slow):
    units = {"one": plant(80, 15), "two": plant(80, 15), "slow": plant(50, 70, ramp_mw=5)}
    run = play(units | {"town": load(town)}, cycles=2)
    awards = run.awards.groupby("unit").mw.agg(list)
    assert (awards["one"], awards["slow"]) == (awards["two"], slow)


def test_a_price_beyond_the_floor_stands_and_is_counted(play, tmp_path):
    run = play({"coal": plant(200, 15, ramp_mw=10), "town": load([40, 90])}, cycles=2)
    assert run.prices.price.tolist() == [2 * 15 - 1000, 1000]
    note = beyond_limits_note(RunFolder(tmp_path / "run").scenario, dict(run))
    assert note.startswith("In 1 cycle a price lies beyond")


def test_an_actual_without_a_forecast_gets_a_warning(play, caplog):
    with caplog.at_level(logging.WARNING):
        play({"coal": plant(200, 15), "gas": plant(80, 60, actual=50), "town": load(90)})
    assert "'gas' has an `actual` and no `forecast`" in caplog.text
    assert "`availability`" in caplog.text


def test_a_grid_that_is_nearly_singular_is_refused_by_name(play):
    lines = [
        {"name": a + b, "from": a, "to": b, "reactance": x}
        for a, b, x in (("z", "y", 0.1), ("y", "x", 0.7), ("x", "z", -0.8))
    ]
    with pytest.raises(gateclock.InputError, match=r"'xz'.* cancel each other"):
        play({"coal": plant(99, 15), "town": load(9, zone="y")}, zones=list("zyx"), lines=lines)
