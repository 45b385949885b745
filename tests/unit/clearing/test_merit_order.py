"""The balancing rules, on one cycle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateclock.clearing.fast.auction import clear_book
from gateclock.clearing.merit_order import clear_by_zone
from gateclock.domain.book import Book, ClearingRules, Grid

UP, DOWN = True, False
# The dearest downward offer is above the cheapest upward one: they would trade if they could.
OFFERS = [(0, UP, 40, 10), (0, UP, 30, 10), (0, UP, 99, 0), (0, DOWN, 33, 10), (0, DOWN, 37, 10)]


def balance(offers, imbalance_kw, *rules):
    zone, up, price, kw = np.array(offers, dtype=np.int64).reshape(-1, 4).T
    book = Book(np.arange(len(zone)), zone, np.zeros_like(zone), up.astype(bool), price, kw)
    return clear_by_zone(book, imbalance_kw, ClearingRules(*rules))


@pytest.mark.parametrize(
    ("imbalance_kw", "accepted_kw", "prices"),
    [
        (-4, [0, 4, 0, 0, 0], [30, 30, 30]),
        (-10, [0, 10, 0, 0, 0], [30, 35, 40]),
        (-11, [1, 10, 0, 0, 0], [40, 40, 40]),
        (-20, [10, 10, 0, 0, 0], [40, 40, 40]),
        (4, [0, 0, 0, 0, 4], [37, 37, 37]),
        (10, [0, 0, 0, 0, 10], [33, 35, 37]),
        (20, [0, 0, 0, 10, 10], [33, 33, 33]),
    ],
)
def test_offers_are_taken_in_merit_order_and_the_last_one_bounds_the_price(
    imbalance_kw, accepted_kw, prices
):
    for rule, price in zip(("lowest", "midpoint", "highest"), prices, strict=True):
        balanced = balance(OFFERS, [imbalance_kw], rule, "pro_rata", -500, 500)
        assert balanced.accepted_kw == accepted_kw
        assert (balanced.price, balanced.unmet_kw) == ([price], [0])


@pytest.mark.parametrize(
    ("imbalance_kw", "accepted_kw", "unmet_kw"),
    [(0, [0, 0, 0, 0, 0], 0), (-23, [10, 10, 0, 0, 0], 3), (21, [0, 0, 0, 10, 10], 1)],
)
def test_no_more_is_taken_than_is_needed_or_offered(imbalance_kw, accepted_kw, unmet_kw):
    balanced = balance(OFFERS, [imbalance_kw])
    assert (balanced.accepted_kw, balanced.unmet_kw) == (accepted_kw, [unmet_kw])


def test_with_no_offers_all_is_unmet():
    assert balance([], [-5, 0, 7]).unmet_kw == [5, 0, 7]


def test_each_zone_is_balanced_alone():
    balanced = balance([(2, DOWN, -8, 9), (1, UP, 1, 9), (0, UP, 50, 9)], [-5, 0, 5, -2])
    assert balanced.accepted_kw == [5, 0, 5]
    assert balanced.price[::2] == [50, -8]
    assert balanced.unmet_kw == [0, 0, 0, 2]


@pytest.mark.parametrize(("side", "imbalance_kw"), [(UP, -20), (DOWN, 20)])
@pytest.mark.parametrize(
    ("tie_rule", "accepted_kw"), [("pro_rata", [5, 15]), ("time", [10, 10]), ("listed", [10, 10])]
)
def test_tied_offers_follow_the_tie_rule(side, imbalance_kw, tie_rule, accepted_kw):
    balanced = balance([(0, side, 7, 10), (0, side, 7, 30)], [imbalance_kw], "lowest", tie_rule)
    assert balanced.accepted_kw == accepted_kw


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(-3, 3), st.integers(1, 9)), min_size=1),
    st.integers(1, 40),
    st.booleans(),
    st.sampled_from(["lowest", "midpoint", "highest"]),
    st.sampled_from(["pro_rata", "time"]),
)
def test_it_equals_an_auction_in_which_the_operator_bids_its_need(
    steps, need_kw, up, price_rule, tie_rule
):
    rules = ClearingRules(price_rule, tie_rule, -500, 500)
    met_kw = min(need_kw, sum(kw for *_, kw in steps))
    last_price = (max if up else min)(price for _, price, _ in steps)
    unit, price, kw = np.array([*steps, (0, last_price, met_kw)]).T
    sell = np.array([up] * len(steps) + [not up])
    book = Book(unit, np.zeros_like(unit), np.zeros_like(unit), sell, price, kw)
    auction = clear_book(book, Grid.of(1, [], [[]]), rules)
    balanced = clear_by_zone(book.take(sell == up), [-need_kw if up else need_kw], rules)
    assert balanced.accepted_kw == auction.accepted_kw[:-1].tolist()
    assert balanced.price == (auction.price[0].tolist() if met_kw == need_kw else [None])
