"""The default bidders that plan ahead, and what they may know."""

import json

import numpy as np
import pytest

import gateclock
from gateclock.bidders.forecasts import price_forecast
from gateclock.world.world import World
from intraday import IDA1
from markets import played, scenario, scenario_folder

RIVER = {"zone": "z", "capacity_mw": 100, "price": 10}
DIESEL = {"zone": "z", "capacity_mw": 500, "price": 200, "flexibility": {"up_mw": 300}}
STEAM = {"zone": "z", "capacity_mw": 100, "price": 50, "min_mw": 40, "start_cost": 4000}
STORE = {"zone": "z", "type": "storage", "capacity_mw": 10, "energy_mwh": 40, "initial": 0.5}
STORE |= {"strategy": "storage"}
LAKE = {"zone": "z", "type": "hydro", "capacity_mw": 50, "price": 1, "energy_mwh": 600}
LAKE |= {"initial": 0.5, "inflow": 10}


def town(forecast, **keys):
    return {"zone": "z", "type": "demand", "forecast": forecast} | keys


def of(run, table, unit):
    return run[table][run[table].unit == unit]


def everything(days=3, **surprises):
    wind = {"zone": "z", "type": "wind", "capacity_mw": 90, "forecast": {"daily": [60, 10, 30]}}
    units = {"river": RIVER, "diesel": DIESEL, "steam": STEAM, "store": STORE, "lake": LAKE}
    units["marked"] = STEAM | {"strategy": "thermal", "options": {"markup": [[0, -5], [300, 20]]}}
    units |= {"wind": wind, "town": town({"daily": [120, 330, 380, 200]})}
    units = {name: unit | surprises.get(name, {}) for name, unit in units.items()}
    return scenario(units=units, days=days, simulators={"revise_share": 0})


DAY_AHEAD = "market == 'day_ahead'"
SURPRISES = [
    {"town": {"actual": 500}, "wind": {"actual": 0}},
    {"town": {"error": 0.3}, "wind": {"error": 0.5}},
    {"river": {"outage_rate": 0.9}},
]


@pytest.mark.parametrize("surprises", SURPRISES)
def test_no_price_forecast_depends_on_what_really_happens(surprises):
    calm, other = World(everything()), World(everything(**surprises))
    for day in calm.scenario.calendar.days:
        assert np.array_equal(price_forecast(calm, day), price_forecast(other, day))
        assert np.ptp(price_forecast(calm, day)) > 0


@pytest.mark.parametrize("surprises", SURPRISES[:2])
def test_no_day_ahead_bid_depends_on_what_happens_after_its_gate(surprises):
    """The gates for the first day and the second both close before noon of the first."""
    if "actual" in surprises["town"]:
        forecast = [120] * 6 + [330] * 6
        surprises = {"town": {"actual": forecast + [500] * 60}}
    calm, other = played(everything()), played(everything(**surprises))
    days = 2 if "actual" in surprises["town"] else 1

    def steps(run):
        bids = run["bids"][run["bids"].auction.isin(run["gates"].query(DAY_AHEAD).auction[:days])]
        return [(bid["unit"], bid.get("sell"), bid.get("buy")) for bid in map(json.loads, bids.bid)]

    assert steps(calm) == steps(other) != []
    assert not calm["readings"].metered_mw.equals(other["readings"].metered_mw)


@pytest.mark.parametrize(("start_cost", "night_mw"), [(20_000, 40), (100, 0)])
def test_a_plant_stays_on_through_bad_hours_only_if_a_start_costs_more(start_cost, night_mw):
    steam = STEAM | {"start_cost": start_cost, "initial_mw": 100}
    units = {"river": RIVER, "diesel": DIESEL, "steam": steam}
    run = played(scenario(units=units | {"town": town([250, 250, 90, 90, 250, 250])}, cycles=6))
    assert of(run, "readings", "steam").metered_mw.tolist() == [100, 100, *[night_mw] * 2, 100, 100]
    assert "imbalance" not in set(run["ledger"].kind)


@pytest.mark.parametrize("dip", [[90], [90, 90]])
def test_a_plant_that_sets_the_price_stays_on_through_a_dip(dip):
    steam = STEAM | {"initial_mw": 80, "min_down_hours": 4}
    loads = [180, *dip, 180, 180, 180]
    units = {"river": RIVER, "diesel": DIESEL, "steam": steam, "town": town(loads)}
    run = played(scenario(units=units, cycles=len(loads)))
    assert of(run, "readings", "steam").metered_mw.min() == 40
    assert "imbalance" not in set(run["ledger"].kind)


@pytest.mark.parametrize("markup", ["10%", [120, 10], [], [[5, 1], [5, 2]]])
def test_a_faulty_markup_is_told_what_to_give(tmp_path, markup):
    plant = RIVER | {"strategy": "thermal", "options": {"markup": markup}}
    with pytest.raises(gateclock.InputError, match="markup: give one amount"):
        gateclock.simulate(scenario_folder(tmp_path / "m", units={"plant": plant}))


def test_a_markup_follows_the_residual_load():
    plant = RIVER | {"strategy": "thermal", "options": {"markup": [[20, -4], [60, 16]]}}
    wind = {"zone": "z", "type": "wind", "forecast": 30}
    units = {"plant": plant, "wind": wind, "town": town([40, 70, 120])}
    units["export"] = town(5, price=500)
    assert played(scenario(units=units, cycles=3))["prices"].price.tolist() == [6, 16, 26]


def test_a_store_earns_money_and_ends_with_its_initial_charge():
    run = played(everything())
    assert of(run, "economics", "store").profit.sum() > 0
    assert of(run, "readings", "store").charge_mwh.iloc[-1] == pytest.approx(20, abs=0.01)


def test_stores_together_do_not_trade_away_the_difference_that_they_live_on():
    stores = {f"store{n}": STORE | {"capacity_mw": 30, "energy_mwh": 300} for n in range(4)}
    units = {"river": RIVER, "diesel": DIESEL, "town": town({"daily": [40, 160]})}
    profit = played(scenario(units=units | stores, days=3))["economics"].groupby("unit").profit
    assert profit.sum()[list(stores)].min() > 0


def test_a_reservoir_gives_its_water_in_the_dear_hours():
    units = {"river": RIVER, "diesel": DIESEL, "lake": LAKE, "town": town({"daily": [60, 200]})}
    lake = of(played(scenario(units=units, days=4)), "readings", "lake")
    assert lake.query("period <= 12").metered_mw.sum() == 0
    assert lake.metered_mw.sum() == pytest.approx(96 * 10, rel=0.01)


def test_a_reservoir_shares_its_water_among_hours_of_one_price():
    lake = LAKE | {"capacity_mw": 100, "energy_mwh": 1000, "inflow": 20}
    units = {"river": RIVER, "diesel": DIESEL, "lake": lake, "town": town(150)}
    lake = of(played(scenario(units=units, days=1)), "readings", "lake")
    assert lake.metered_mw.sum() == pytest.approx(24 * 20, rel=0.01)


def test_a_reservoir_makes_room_for_rain_that_it_foresees():
    lake = LAKE | {"initial": 0.8, "inflow": [0] * 96 + [60] * 24 + [0] * 72}
    units = {"river": RIVER, "diesel": DIESEL, "lake": lake, "town": town(200)}
    lake = of(played(scenario(units=units, days=8)), "readings", "lake")
    assert lake.metered_mw.sum() + lake.charge_mwh.iloc[-1] == pytest.approx(1920, abs=0.1)


def test_a_plant_that_is_out_buys_back_what_it_sold():
    units = {"river": RIVER | {"outage_rate": 0.9}, "diesel": DIESEL, "town": town(80)}
    late = IDA1 | {"opens": "D 09:00", "closes": "D 10:00", "delivers_from": "12:00"}
    bought = of(played(scenario(units=units, markets={"ida": late}, days=8)), "trades", "river")
    assert set(bought.query("mw < 0").price) == {200}


def test_reserve_from_a_plant_that_would_be_off_pays_its_start_and_its_minimum():
    steam = STEAM | {"initial_mw": 0, "flexibility": {"up_mw": 20}}
    reserve = {"kind": "reserve", "opens": "D-1 06:00", "closes": "D-1 06:30", "block_hours": 4}
    units = {"river": RIVER, "steam": steam, "town": town(80)}
    run = played(scenario(units=units, markets={"r": reserve | {"up_mw": {"z": 20}}}, cycles=4))
    assert set(of(run, "trades", "steam").price) == {(4000 / 4 + 40 * (50 - 10)) / 20}


def test_a_strategy_sees_the_forecasts_of_two_days(tmp_path):
    mine = RIVER | {"strategy": "mine.py:Mine"}
    units = {"river": mine, "diesel": DIESEL, "town": town([80] * 24 + [130] * 24, actual=7)}
    market = scenario_folder(tmp_path / "m", units=units, days=2)
    (market / "mine.py").write_text(
        "class Mine:\n"
        "    def bid(self, outlook):\n"
        "        price = outlook.price_forecast[0] + sum(outlook.next_price_forecast[:1])\n"
        "        return {'sell': [(1, price / 10, outlook.forecasts['z']['demand_mw'][-1] / 2)]}\n"
    )
    bids = gateclock.simulate(market).bids.query("unit == 'river' and status == 'used'")
    assert [json.loads(bid)["sell"] for bid in bids.bid] == [[[1, 21, 65]], [[1, 20, 65]]]


def test_the_battery_of_starter_earns_money():
    assert gateclock.simulate("starter").economics.query("unit == 'battery'").profit.sum() > 0


@pytest.mark.slow
def test_a_week_of_europe_has_a_dip_at_noon_negative_prices_and_reserve_that_costs():
    run = gateclock.simulate("europe", days=7)
    by_hour = run.prices.groupby(run.prices.start.dt.hour).price.mean()
    assert by_hour[12] < min(by_hour[7], by_hour[19])
    assert 0 < (run.prices.price < 0).mean() < 0.2
    assert (run.market_prices.query("market == 'reserve'").price > 0).mean() > 0.5


@pytest.mark.slow
def test_a_year_of_vietnam_neither_empties_nor_fills_a_reservoir():
    run = gateclock.simulate("vietnam", days=365)
    sizes = {name: unit.get("energy_mwh") for name, unit in run.scenario["units"].items()}
    lakes = run.readings[run.readings.unit.str.contains("hydro")]
    level = lakes.charge_mwh / lakes.unit.map(sizes).astype(float)
    assert level.min() > 0.02 and level.max() < 0.98
