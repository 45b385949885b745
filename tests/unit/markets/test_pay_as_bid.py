"""Pay-as-bid, and what the short lessons' page says of them."""

import pytest

import gateclock
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import received, scenario_folder

UNITS = {
    "coal": {"zone": "z", "bands": [{"mw": 50, "price": 20}, {"mw": 50, "price": 30}]},
    "gas": {"zone": "z", "capacity_mw": 100, "price": 70},
    "town": {"zone": "z", "type": "demand", "forecast": 80},
    "mill": {"zone": "z", "type": "demand", "forecast": 40},
}


def test_sellers_get_their_own_prices_and_buyers_share_the_sum(tmp_path):
    keys = {"units": UNITS, "cycles": 1, "day_ahead": {"pricing": "pay_as_bid"}}
    run = gateclock.simulate(scenario_folder(tmp_path / "m", **keys), out=tmp_path / "run")
    assert [received(run.ledger, name) for name in UNITS] == [2500, 1400, -2600, -1300]
    assert run.awards.own_price.tolist() == [25, 70, 32.5, 32.5]
    assert run.prices.price.tolist() == [70]
    assert verify(RunFolder(tmp_path / "run"))


def test_block_orders_are_refused(tmp_path):
    block = {"id": "b", "side": "sell", "price": 5, "volumes": [[1, 10]]}
    units = UNITS | {"b": {"zone": "z", "bids": [{"blocks": [block]}]}}
    folder = scenario_folder(tmp_path / "m", units=units, day_ahead={"pricing": "pay_as_bid"})
    with pytest.raises(gateclock.InputError, match="which need one price"):
        gateclock.simulate(folder)


def by_day(run, name):
    return run.economics.query("participant == @name").groupby("day").profit.sum().tolist()


def test_at_their_costs_teams_earn_nothing_as_bid_and_something_at_one_price():
    assert by_day(gateclock.simulate("lesson-pay-as-bid"), "blue") == [0, 0]
    one_price = gateclock.simulate("lesson-pay-as-bid", set={"day_ahead.pricing": "ex_ante"})
    assert by_day(one_price, "blue") == [108_000, 108_000]


def test_a_co2_price_puts_gas_before_coal_and_pays_hydro():
    run = gateclock.simulate("lesson-co2")
    assert run.prices.query("period == 1").price.tolist() == [30, 54, 92]
    co2_t, hydro = run.economics.groupby("day").co2_t.sum().tolist(), by_day(run, "blue")
    assert co2_t[0] == co2_t[1] > 1.15 * co2_t[2]
    assert hydro[0] < hydro[1] < hydro[2]


def test_a_team_that_has_sold_forward_gains_little_from_a_high_price():
    def profits(price):
        bands = [{"mw": 200, "price": price}]
        changed = {f"units.{team}-plant.bands": bands for team in ("green", "red")}
        return by_day(gateclock.simulate("lesson-forward", set=changed), "blue")

    before, after, _ = (high - low for low, high in zip(profits(90), profits(140), strict=True))
    assert 0 < after <= before / 4
