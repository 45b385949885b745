"""Small books whose results can be worked out by eye."""

import pandas as pd
import pytest

from gateclock import clear

RULES = ("lowest", "midpoint", "highest")


def bids(*steps):
    """Each step reads "unit zone side mw@price"."""
    rows = []
    for step in steps:
        unit, zone, side, mw, price = step.replace("@", " ").split()
        rows.append((unit, zone, 1, side, float(price), float(mw)))
    return pd.DataFrame(rows, columns=["unit", "zone", "period", "side", "price", "mw"])


def links(**mw):
    """`ab=5` is 5 MW from a to b."""
    return pd.DataFrame([(*ends, each) for ends, each in mw.items()], columns=["from", "to", "mw"])


def prices(result):
    table = result.prices
    assert (table.price.isna() == (table.status == "no_trade")).all()
    return {row.zone: row.price if row.status == "cleared" else None for row in table.itertuples()}


def price_range(book):
    return [prices(clear(book, price_rule=rule))["a"] for rule in RULES]


def awards(result):
    return dict(zip(result.awards.unit, result.awards.mw, strict=True))


def flows(result):
    return {source + target: mw for _, source, target, mw in result.flows.to_numpy() if mw}


def test_no_float_residue_sets_the_price():
    book = bids("g a sell 0.1@10", "h a sell 0.2@20", "i a sell 5@90", "d a buy 0.3@100")
    assert price_range(book) == [20, 55, 90]
    assert awards(clear(book)) == {"g": 0.1, "h": 0.2, "i": 0, "d": 0.3}
    book.loc[3, "mw"] = 0.1 + 0.2
    assert price_range(book) == [20, 55, 90]


@pytest.mark.parametrize(
    "steps",
    [
        ["g a sell 5@10"],
        ["d a buy 5@10"],
        ["g a sell 5@10.01", "d a buy 5@10"],
        ["g a sell 0@10", "d a buy 0@20"],
    ],
    ids=["only sellers", "only buyers", "curves never cross", "no volume"],
)
def test_without_trade_there_is_no_price(steps):
    assert price_range(bids(*steps)) == [None, None, None]
    assert clear(bids(*steps)).awards.mw.tolist() == [0] * len(steps)


@pytest.mark.parametrize("grid", [None, links(ab=5)])
def test_an_empty_book_gives_empty_tables(grid):
    result, usual = clear(bids(), grid), clear(bids("g a sell 5@10"), links(ab=5))
    for table in ("prices", "awards", "flows"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(usual, table).iloc[:0])


def test_demand_equal_to_all_supply_leaves_a_range_and_one_mw_more_closes_it():
    supply = ("g a sell 60@10", "h a sell 40@30")
    assert price_range(bids(*supply, "d a buy 100@500")) == [30, 265, 500]
    assert price_range(bids(*supply, "d a buy 101@500")) == [500, 500, 500]


def test_a_step_of_no_volume_sets_no_price():
    book = bids("g a sell 5@10", "z a sell 0@20", "y a buy 0@25", "d a buy 5@30")
    assert price_range(book) == [10, 20, 30]


def test_negative_prices_and_midpoints_away_from_zero():
    assert price_range(bids("g a sell 5@-20.03", "d a buy 5@-20")) == [-20.03, -20.02, -20]
    assert price_range(bids("g a sell 5@20", "d a buy 5@20.01")) == [20, 20.01, 20.01]


@pytest.mark.parametrize("tie_rule", ["pro_rata", "time", "listed"])
def test_buy_and_sell_at_one_price_trade_as_much_as_possible(tie_rule):
    result = clear(bids("g a sell 50@40", "d b buy 80@40"), links(ab=99), tie_rule=tie_rule)
    assert awards(result) == {"g": 50, "d": 50}
    assert prices(result) == {"a": 40, "b": 40}


@pytest.mark.parametrize(
    ("tie_rule", "mw", "expected"),
    [
        ("pro_rata", 500, (25, 75, 50)),
        ("pro_rata", 40, (10, 30, 110)),
        ("time", 500, (100, 0, 50)),
        ("listed", 40, (40, 0, 110)),
    ],
)
def test_ties_are_shared_across_zones_as_far_as_the_link_allows(tie_rule, mw, expected):
    book = bids("g a sell 100@30", "i b sell 200@30", "h a sell 300@30", "d b buy 150@90")
    result = clear(book, links(ab=mw, ba=mw), tie_rule=tie_rule)
    assert tuple(awards(result)[unit] for unit in "ghi") == expected
    assert prices(result) == {"a": 30, "b": 30}


def test_the_odd_kw_goes_by_largest_remainder_and_then_by_name():
    book = bids("i a sell 1@5", "h a sell 1@5", "g a sell 1@5", "d a buy 1@9")
    assert awards(clear(book)) == {"g": 0.334, "h": 0.333, "i": 0.333, "d": 1}
    book = bids("g a sell 1@5", "h a sell 2@5", "d a buy 1@9")
    assert awards(clear(book)) == {"g": 0.333, "h": 0.667, "d": 1}


def test_splitting_a_step_changes_no_award():
    rest = ("h a sell 0.004@5", "d a buy 0.005@9")
    split = clear(bids(*["g a sell 0.001@5"] * 4, *rest))
    assert awards(split) == awards(clear(bids("g a sell 0.004@5", *rest)))


def test_no_flow_circles_a_ring_of_equal_prices():
    ring = links(ab=50, bc=50, ca=50, ba=50, cb=50, ac=50)
    steps = [f"{zone}{side} {zone} {side} 10@20" for zone in "abc" for side in ("sell", "buy")]
    assert flows(clear(bids(*steps), ring)) == {}
    assert flows(clear(bids("g a sell 70@20", "d b buy 60@20"), ring)) == {
        "ab": 50,
        "ac": 10,
        "cb": 10,
    }


def test_a_zone_with_no_bids_has_a_price_when_power_passes_through():
    result = clear(bids("g a sell 50@10", "d c buy 40@90"), links(ab=100, bc=30))
    assert flows(result) == {"ab": 30, "bc": 30}
    assert prices(result) == {"a": 10, "b": 10, "c": 90}


@pytest.mark.parametrize("grid", [links(ba=50), links(ab=0, ba=0), links(), None])
def test_nothing_flows_against_a_one_way_link_or_over_a_zero_one(grid):
    book = bids("g a sell 50@10", "c a buy 5@99", "h b sell 50@30", "d b buy 5@99")
    result = clear(book, grid)
    assert flows(result) == {}
    assert prices(result) == {"a": 10, "b": 30}


@pytest.mark.parametrize("price_rule", RULES)
def test_an_idle_zone_has_a_price_only_with_spare_capacity_both_ways(price_rule):
    grid = links(ab=5, ba=5, bc=5, cb=5, ad=5, ea=5, fg=5, gf=5)
    result = clear(bids("g a sell 50@10", "d a buy 5@99"), grid, price_rule=price_rule)
    assert prices(result) == dict.fromkeys("abc", 10) | dict.fromkeys("defg")


@pytest.mark.parametrize("base", [1_644_000, 9_999_999_990, -9_999_999_999])
def test_one_tick_decides_among_prices_in_the_millions_and_beyond(base):
    book = bids(f"g a sell 900@{base}.01", f"h a sell 900@{base}.02", f"d a buy 1000@{base + 9}")
    result = clear(book)
    assert prices(result) == {"a": book.price[:2].max()}
    assert awards(result)[book.unit[book.price.idxmin()]] == 900


def test_the_largest_steps_and_prices_are_shared_exactly():
    sellers = [f"g{i} a sell 10000000@-10000000000" for i in range(3)]
    result = clear(bids(*sellers, "d b buy 10000000@10000000000"), links(ab=10_000_000))
    assert result.awards.mw.tolist() == [3_333_333.334, 3_333_333.333, 3_333_333.333, 10_000_000]


def test_each_of_96_quarter_hours_clears_in_mw_so_100_mw_at_40_pays_1000():
    book = bids("g a sell 150@40", "d a buy 100@90")
    result = clear(pd.concat([book.assign(period=period) for period in range(1, 97)]))
    sold_mw = result.awards.query("side == 'sell'").mw.to_numpy()
    assert (sold_mw * 0.25 * result.prices.price).tolist() == [1000] * 96
