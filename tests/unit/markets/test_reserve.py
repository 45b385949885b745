"""Reserve capacity."""

import pandas as pd
import pytest

import gateclock
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import received, scenario_folder

GATE = {"kind": "reserve", "opens": "D-1 07:00", "closes": "D-1 07:45"}
UNITS = {
    "cheap": {"zone": "z", "capacity_mw": 100, "price": 10},
    "dear": {"zone": "z", "capacity_mw": 100, "price": 50},
    "town": {"zone": "z", "type": "demand", "forecast": 120},
}


def run_with(tmp_path, offers, units=UNITS, cycles=4, zones=("z",), **keys):
    reserve = GATE | {"up_mw": {"z": 30}, "replayed": {u: [s] for u, s in offers.items()}} | keys
    market = scenario_folder(
        tmp_path / "m", zones=list(zones), units=units, cycles=cycles, markets={"r": reserve}
    )
    run = gateclock.simulate(market, out=tmp_path / "run")
    verify(RunFolder(tmp_path / "run"))
    assert run.resettle({"name": "again"}).ledger.equals(run.ledger)
    return run


@pytest.mark.parametrize(("pricing", "paid"), [("marginal", 20 * 7), ("pay_as_bid", 20 * 5)])
def test_upward_reserve_is_kept_out_of_the_day_ahead_auction(tmp_path, pricing, paid):
    offers = {"cheap": {"sell": [[2, 5, 20]]}, "dear": {"sell": [[n, 7, 40] for n in (1, 2, 3, 4)]}}
    run = run_with(tmp_path, offers, pricing=pricing)
    assert run.market_prices.query("product == 'reserve_up'").price.tolist() == [7] * 4
    assert run.awards.query("period == 1").mw.tolist() == [80, 40, 120]
    assert received(run.ledger, "cheap", kind="reserve") == 4 * paid
    assert received(run.ledger, "town", kind="reserve") == -4 * (paid + 10 * 7)


def test_a_replayed_bid_and_a_block_order_lose_what_is_held(tmp_path):
    block = {"id": "b", "price": 1, "volumes": [[1, 100]]}
    units = UNITS | {
        "cheap": {"zone": "z", "capacity_mw": 100, "bids": [{"sell": [[1, 10, 100]]}]},
        "whole": {"zone": "z", "capacity_mw": 100, "bids": [{"blocks": [block]}]},
    }
    offers = {"cheap": {"sell": [[1, 5, 20]]}, "whole": {"sell": [[1, 5, 10]]}}
    run = run_with(tmp_path, offers, units, cycles=1)
    assert run.clipped[["market", "unit", "mw"]].to_numpy().tolist() == [["day_ahead", "cheap", 20]]
    assert run.orders.status.tolist() == ["rejected"]


def test_reserve_that_is_not_really_there_earns_nothing(tmp_path):
    store = {"zone": "z", "type": "storage", "capacity_mw": 10, "energy_mwh": 10, "initial": 0.4}
    off = {"zone": "z", "capacity_mw": 50, "bids": [{"sell": [[1, 900, 50]]}]}
    offers = {"store": {"sell": [[1, 5, 30]]}, "off": {"buy": [[1, 5, 30]]}}
    units = UNITS | {"store": store, "off": off}
    run = run_with(tmp_path, offers, units, cycles=1, up_mw={"z": 10}, down_mw={"z": 10})
    # The store's 4 MWh leave the requirement short, and the plant that stays off cannot go down.
    assert (received(run.ledger, "store"), received(run.ledger, "off")) == (4 * 1000, 0)
    assert run.clipped.mw.tolist() == [26]


def test_a_holder_that_makes_no_offer_is_activated_at_the_day_ahead_price(tmp_path):
    units = UNITS | {"town": UNITS["town"] | {"actual": 130}}
    run = run_with(tmp_path, {"cheap": {"sell": [[1, 5, 30]]}}, units, cycles=1)
    assert run.activations[["unit", "mw", "offer_price"]].to_numpy().tolist() == [["cheap", 10, 50]]


def test_zones_share_up_to_their_limits_and_what_is_not_covered_is_reported(tmp_path):
    units = UNITS | {"far": {"zone": "y", "capacity_mw": 100}}
    limits = {"import_mw": {"z": 25}, "export_mw": {"y": 20}}
    run = run_with(tmp_path, {"far": {"sell": [[1, 3, 90]]}}, units, 1, ("z", "y"), **limits)
    up = run.market_prices.query("product == 'reserve_up'")
    assert up[["price", "unmet_mw"]].to_numpy().tolist() == [[1000, 10], [3, 0]]


def test_the_default_bidder_asks_for_the_margin_that_it_forgoes(tmp_path):
    units = UNITS | {
        "cheap": UNITS["cheap"] | {"flexibility": {"up_mw": 30}},
        "peak": {"zone": "z", "capacity_mw": 50, "price": 80, "flexibility": {"down_mw": 9}},
    }
    run = run_with(tmp_path, {}, units, down_mw={"z": 5})
    trades = run.trades.query("period == 1")[["unit", "mw", "price"]].to_numpy().tolist()
    assert trades == [["cheap", 30, 50 - 10], ["peak", 5, 80 - 50]]
    assert run.awards.query("unit == 'peak'").mw.tolist() == [5] * 4


def test_a_blocks_periods_must_agree(tmp_path):
    run = run_with(tmp_path, {"cheap": {"sell": [[1, 5, 20], [2, 6, 20]]}})
    assert "periods 1 and 2 are in one block" in run.bids.query("status == 'invalid'").reason.item()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"up_mw": {"zz": 5}}, "up_mw.zz: unknown zone 'zz'"),
        ({"up_mw": {}}, "require some reserve"),
        ({"up_mw": {"z": [1, 2]}}, "the series has 2 values"),
        ({"closes": "D-1 12:00"}, "before the day-ahead gate closes"),
        ({"block_hours": 5}, "'5' is not allowed"),
    ],
)
def test_bad_settings(tmp_path, keys, words):
    with pytest.raises(gateclock.InputError, match=words):
        run_with(tmp_path, {}, **keys)


def test_the_fcr_day_gives_all_50_published_prices(tmp_path, real_data):
    needs = pd.read_csv(real_data / "fcr/needs.csv", index_col="zone")
    offers = pd.read_csv(real_data / "fcr/offers.csv")
    offers.assign(period=4 * offers.period - 3).to_csv(table := tmp_path / "o.csv", index=False)
    keys = {key: needs[key].to_dict() for key in ("import_mw", "export_mw")}
    fcr = GATE | keys | {"up_mw": needs.mw.to_dict(), "bids": str(table)}
    market = scenario_folder(
        tmp_path / "m",
        zones=list(needs.index),
        units={},
        prices={"cap": 9999},
        markets={"fcr": fcr},
    )
    prices = gateclock.simulate(market).market_prices.query("product == 'reserve_up'")
    published = pd.read_csv(real_data / "fcr/published-prices.csv")
    both = published.assign(period=4 * published.period).merge(prices, on=["period", "zone"])
    assert (len(both), both.price_x.tolist()) == (50, both.price_y.tolist())
