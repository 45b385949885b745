from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gateclock
from gateclock.clearing.solver import Session
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Bid
from gateclock.engine.timetable import Timetable
from markets import scenario
from order_oracle import welfare_if_valid


def row(unit, side, price, mw, period=1, zone="z", **order):
    return {
        "unit": unit,
        "zone": zone,
        "period": period,
        "side": side,
        "price": price,
        "mw": mw,
    } | order


def clear(*rows, **rules):
    result = gateclock.clear(pd.DataFrame(rows), **rules)
    return (
        result.prices.price.tolist(),
        result.orders.set_index("order"),
        result.awards.groupby("unit").mw.sum(),
    )


def test_a_block_in_the_money_is_accepted():
    prices, orders, awards = clear(
        row("b", "sell", 10, 50, block_order="b"),
        row("s", "sell", 30, 100),
        row("d", "buy", 100, 80),
    )
    assert (prices, orders.status["b"], orders.surplus["b"], awards["s"]) == (
        [30],
        "accepted",
        1000,
        30,
    )


def test_a_block_that_would_lose_is_paradoxically_rejected():
    block = row("b", "sell", 40, 12, block_order="b", min_ratio=11 / 12)
    prices, orders, awards = clear(
        block, row("s", "sell", 100, 13), row("d", "buy", 300, 10), row("e", "buy", 10, 14)
    )
    assert (prices, orders.status["b"], awards["s"]) == ([100], "paradoxically_rejected", 10)


def test_the_price_moves_no_further_from_the_rule_than_keeps_an_order_whole():
    rows = (
        row("b", "sell", 25, 50, block_order="b"),
        row("s", "sell", 10, 30),
        row("d", "buy", 100, 80),
    )
    assert [clear(*rows, price_rule=rule)[0] for rule in ("lowest", "midpoint", "highest")] == [
        [25],
        [55],
        [100],
    ]


def test_a_block_is_cut_to_what_the_market_can_take():
    rows = [row("b", "sell", 10, 100, period, block_order="b", min_ratio=0.2) for period in (1, 2)]
    _, orders, awards = clear(*rows, row("d", "buy", 50, 30), row("d", "buy", 900, 500, 2))
    assert (orders.ratio["b"], awards["b"]) == (pytest.approx(0.3), 60)


@pytest.mark.parametrize(("child_price", "status"), [(10, "accepted"), (45, "rejected")])
def test_a_child_may_carry_its_parents_loss(child_price, status):
    parent = row("b", "sell", 60, 10, block_order="parent")
    child = row("b", "sell", child_price, 10, block_order="child", parent_block="parent")
    _, orders, _ = clear(parent, child, row("s", "sell", 50, 100), row("d", "buy", 99, 80))
    assert (orders.status["parent"], orders.ratio["child"]) == (status, status == "accepted")


def test_one_block_of_an_exclusive_group_is_accepted():
    blocks = [
        row("b", "sell", price, 10, block_order=str(price), exclusive_group="g")
        for price in (20, 10)
    ]
    _, orders, _ = clear(*blocks, row("s", "sell", 50, 100), row("d", "buy", 99, 80))
    assert orders.ratio.to_dict() == {"10": 1, "20": 0}


@pytest.mark.parametrize(("fixed_cost", "mw"), [(700, 30), (701, 0)])
def test_a_complex_order_runs_its_minimum_only_if_it_earns_its_fixed_cost(fixed_cost, mw):
    order = {"complex_order": "c", "fixed_cost": fixed_cost - 0.01}
    steps = (row("c", "sell", 10, 20, **order), row("c", "sell", 60, 20, min_mw=30, **order))
    assert clear(*steps, row("s", "sell", 50, 100), row("d", "buy", 99, 80))[2]["c"] == mw


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [
        ([{"parent": "b"}, {"id": "b", "parent": "a"}], "its parents form a cycle, a > b > a"),
        ([{"parent": "x"}], "unknown parent 'x'"),
        ([{"min_ratio": 1.1}], "from 0 to 1"),
        ([{"min_ratio": -0.1}], "from 0 to 1"),
        ([{}, {}], "two orders have this id"),
        ([{"price": 1001}], "above the cap"),
        ([{"volumes": [(25, 1)]}], "periods 1 to 24"),
        ([{}, {"id": "b"}], "capacity is 200 MW"),
        ([{"group": "g"}, {"id": "b", "group": "g"}], None),
    ],
)
def test_a_contradictory_order_is_refused_when_it_is_sent(blocks, reason):
    market, base = scenario(), {"id": "a", "price": 1, "volumes": [(1, 150)]}
    bid = Bid(auction="da-2026-01-05", unit="plant", blocks=[base | block for block in blocks])
    problems = check_bids(market, Timetable(market).find(bid.auction), [bid]).problems
    assert reason in problems[0] if reason else not problems


def test_a_contradictory_row_is_named():
    rows = [
        row("b", "sell", price, 5, period, block_order="b") for period, price in ((1, 1), (2, 2))
    ]
    with pytest.raises(gateclock.InputError, match="row 1: order 'b' has `price` 1"):
        clear(*rows)


@st.composite
def books(draw):
    price, mw, zone = (
        st.integers(1, 9).map(lambda n: 10 * n),
        st.integers(1, 8).map(lambda n: 4 * n),
        st.sampled_from("ab"),
    )
    rows = [
        row(side, side, draw(price), draw(mw), period, at)
        for period in (1, 2)
        for at in "ab"
        for side in ("sell", "buy", "buy")
    ]
    sides, blocks = draw(st.sampled_from([["sell"], ["sell", "sell", "buy"]])), {"a": [], "b": []}
    for name in map(str, range(draw(st.integers(2, 4)))):
        side, at = draw(st.sampled_from(sides)), draw(zone)
        if draw(st.integers(0, 2)):
            terms = {"block_order": name, "min_ratio": draw(st.sampled_from([1, 1, 1, 0.5]))}
            terms |= {"parent_block": draw(st.sampled_from([None, None, *blocks[at]]))}
            terms |= {"exclusive_group": draw(st.sampled_from([None, None, "g"]))}
            blocks[at].append(name)
            cost, size = draw(price), draw(mw)
            rows += [
                row(f"o{at}", side, cost, size * draw(st.integers(1, 2)), period, at, **terms)
                for period in draw(st.sampled_from([(1,), (2,), (1, 2)]))
            ]
        else:
            terms = {"complex_order": name, "fixed_cost": draw(st.sampled_from([0, 100, 400]))}
            for period in (1, 2):
                rows += [
                    row(f"o{at}", side, draw(price), draw(mw), period, at, min_mw=least, **terms)
                    for least in (draw(st.sampled_from([0, 4])), 0)
                ]
    links = [
        {"from": a, "to": b, "mw": draw(st.sampled_from([0, 4, 100]))} for a, b in ("ab", "ba")
    ]
    return pd.DataFrame(rows), pd.DataFrame(links)


@given(books())
@settings(max_examples=40)
def test_the_welfare_is_that_of_trying_every_selection(book):
    bids, links = book
    result = gateclock.clear(bids, links)
    names = result.orders.order.tolist()
    tried = {
        chosen: welfare_if_valid(bids, links, set(np.array(names)[list(chosen)]))
        for chosen in product((False, True), repeat=len(names))
    }
    ours = welfare_if_valid(bids, links, dict(zip(names, result.orders.ratio, strict=True)))
    assert ours == pytest.approx(
        max(welfare for welfare in tried.values() if welfare is not None), abs=1e-3
    )
    assert result.gap == 0
    alone = result.orders[
        (result.orders.status == "accepted")
        & ~result.orders.order.isin(bids.get("parent_block", []))
    ]
    assert (alone.surplus >= 0).all()


def test_a_row_that_highs_refuses_is_an_error():
    model = pyo.ConcreteModel()
    model.x, model.rules = pyo.Var(bounds=(0, 1)), pyo.ConstraintList()
    model.gain = pyo.Objective(expr=model.x, sense=pyo.maximize)
    session = Session(model)
    session.add(1e16 * model.x <= 1)
    with pytest.raises(gateclock.RunError, match="HiGHS refuses a constraint"):
        session.solve()
