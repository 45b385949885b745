"""The bundled `europe`."""

import pytest

import gateclock
from europe import assert_consistent

NO_INTRADAY = {f"markets.{name}": None for name in ("ida1", "ida2", "ida3", "xbid")}


@pytest.fixture(scope="module")
def whole():
    return gateclock.simulate("europe")


def imbalance_mwh(run):
    return (
        run.ledger.query("kind == 'imbalance' and account != 'operator:imbalance'")
        .quantity.abs()
        .sum()
    )


def balancing_cost(run):
    """What the activations cost beyond the day-ahead price, by their offers."""
    moves = run.activations.merge(run.prices, on=["day", "period", "zone"])
    unmet = run.balancing.unmet_mw.sum() * run.scenario["prices"]["cap"]
    return ((moves.offer_price - moves.price) * moves.mw).sum() + unmet


@pytest.mark.xdist_group("europe")
def test_trades_links_and_imbalances_add_up(whole):
    assert set(whole.trades.market) == {"reserve", "ida1", "ida2", "ida3", "xbid"}
    assert_consistent(whole)


@pytest.mark.xdist_group("europe")
def test_intraday_trading_cuts_the_imbalance_and_coupling_the_cost_of_balancing(whole):
    assert imbalance_mwh(whole) <= 0.8 * imbalance_mwh(
        gateclock.simulate("europe", set=NO_INTRADAY)
    )
    assert balancing_cost(whole) < balancing_cost(
        gateclock.simulate("europe", set={"balancing.coupled": False})
    )


@pytest.mark.xdist_group("europe")
def test_what_is_bid_in_an_open_auction_is_not_also_traded_continuously(whole):
    from_noon = whole.trades.query("market == 'xbid' and period > 48")
    window = from_noon.auction.str.split("-").str[-1].astype(int)
    # Quarter-hours from 16:00 on the day before: the 72nd ends at 10:00, as `ida3` does.
    assert window.min() == 73
