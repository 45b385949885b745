"""Seeded books on meshed grids, with few prices and narrow links so that ties are everywhere."""

from graphlib import TopologicalSorter
from itertools import permutations

import numpy as np
import pytest

from gateclock.clearing.fast.auction import clear_book
from gateclock.domain.book import Book, ClearingRules, Grid, Status
from oracle import NO_BOUND, Oracle, welfare_of


def random_auction(seed, most_steps=120, periods=3):
    rng = np.random.default_rng(seed)
    zones, steps = int(rng.integers(2, 8)), int(rng.integers(8, most_steps))
    prices, lot_kw = rng.choice([1, 2, 4, 60]), rng.choice([1, 1, 100])
    book = Book(
        unit=rng.integers(0, 4, steps),
        zone=rng.integers(0, zones, steps),
        period=rng.integers(0, periods, steps),
        sell=rng.random(steps) < 0.5,
        price=(rng.integers(0, prices, steps) - prices // 2) * 7,
        kw=rng.integers(0, 9, steps) * lot_kw,
    )
    pairs = rng.permutation(list(permutations(range(zones), 2)))
    pairs = pairs[: max(1, int(len(pairs) * rng.uniform(0.2, 1)))]
    kw = rng.integers(0, rng.choice([3, 6, 20]), (periods, len(pairs))) * lot_kw
    return book, Grid(zones, periods, pairs[:, 0], pairs[:, 1], kw)


def awards(book, accepted_kw):
    """Each step with its award, in an order that is not the book's."""
    columns = (book.period, book.zone, book.unit, book.sell, book.price, book.kw, accepted_kw)
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def reach(arcs, start):
    found = {start}
    while more := {head for tail, head in arcs if tail in found} - found:
        found |= more
    return found


def spare_arcs(grid, flow_kw, period):
    links = zip(grid.source.tolist(), grid.target.tolist(), strict=True)
    arcs = []
    for (source, target), flow, kw in zip(links, flow_kw[period], grid.kw[period], strict=True):
        if flow < kw:
            arcs.append((source, target))
        if flow > 0:
            arcs.append((target, source))
    return arcs


@pytest.mark.parametrize("seed", range(20))
def test_a_forecast_gives_the_result_of_the_auction(seed):
    real, forecast = (
        clear_book(*random_auction(seed), ClearingRules(), is_forecast=way) for way in (False, True)
    )
    assert (real.price == forecast.price).all() and (real.accepted_kw == forecast.accepted_kw).all()


@pytest.mark.parametrize("seed", range(50))
def test_welfare_volume_prices_and_flows_agree_with_the_oracle(seed):
    book, grid = random_auction(seed)
    oracle = Oracle(book, grid)
    low, high, middle = (
        clear_book(book, grid, ClearingRules(rule)) for rule in ("lowest", "highest", "midpoint")
    )
    assert welfare_of(book, low.accepted_kw) == oracle.welfare
    assert low.accepted_kw[book.sell].sum() == oracle.most_volume_kw()
    assert low.flow_kw.sum() == oracle.least_flow_kw(low.accepted_kw)

    priced = low.status == Status.CLEARED
    lowest, highest = (end[priced] for end in oracle.price_range())
    assert (np.abs([lowest, highest]) < NO_BOUND).all()
    assert low.price[priced].tolist() == lowest.tolist()
    assert high.price[priced].tolist() == highest.tolist()
    mean = (lowest + highest) / 2
    assert middle.price[priced].tolist() == np.trunc(mean + np.copysign(0.5, mean)).tolist()
    for other in (high, middle):
        assert (other.accepted_kw == low.accepted_kw).all()
        assert (other.flow_kw == low.flow_kw).all()
        assert (other.status == low.status).all()


@pytest.mark.parametrize("seed", range(100, 120))
def test_time_serves_each_row_all_that_earlier_rows_leave_it(seed):
    book, grid = random_auction(seed, most_steps=30, periods=1)
    oracle = Oracle(book, grid)
    oracle.most_volume_kw()
    outcome = clear_book(book, grid, ClearingRules(tie_rule="time"))
    assert outcome.accepted_kw.tolist() == oracle.served_in_row_order()


@pytest.mark.parametrize("seed", range(200, 260))
def test_the_order_of_steps_and_links_changes_nothing(seed):
    book, grid = random_auction(seed)
    rng = np.random.default_rng(seed)
    shuffled, links = book.take(rng.permutation(len(book))), rng.permutation(len(grid.source))
    relisted = Grid(
        grid.zones, grid.periods, grid.source[links], grid.target[links], grid.kw[:, links]
    )
    first = clear_book(book, grid, ClearingRules())
    second = clear_book(shuffled, relisted, ClearingRules())
    assert awards(book, first.accepted_kw) == awards(shuffled, second.accepted_kw)
    assert (first.price == second.price).all()
    assert (first.status == second.status).all()
    assert (first.flow_kw[:, links] == second.flow_kw).all()


@pytest.mark.parametrize("seed", range(300, 360))
def test_zones_balance_flows_never_circle_and_only_tied_zones_have_a_price(seed):
    book, grid = random_auction(seed, most_steps=50)
    outcome = clear_book(book, grid, ClearingRules())
    for period, flow in enumerate(outcome.flow_kw):
        active = set(grid.source[flow > 0]) | set(grid.target[flow > 0])
        active |= set(book.zone[(book.period == period) & (outcome.accepted_kw > 0)])
        arcs = spare_arcs(grid, outcome.flow_kw, period)
        for zone in range(grid.zones):
            here = outcome.accepted_kw * ((book.period == period) & (book.zone == zone))
            export = flow[grid.source == zone].sum() - flow[grid.target == zone].sum()
            assert here[book.sell].sum() - here[~book.sell].sum() == export
            tied = any(zone in reach(arcs, other) for other in reach(arcs, zone) & active)
            assert (outcome.status[period, zone] == Status.CLEARED) == tied
        feeders = {z: grid.source[(grid.target == z) & (flow > 0)] for z in range(grid.zones)}
        TopologicalSorter(feeders).prepare()


@pytest.mark.parametrize("seed", range(400, 460))
def test_pro_rata_ratios_differ_only_where_links_are_full(seed):
    book, grid = random_auction(seed)
    book = Book(np.arange(len(book)), book.zone, book.period, book.sell, book.price, book.kw * 999)
    grid = Grid(grid.zones, grid.periods, grid.source, grid.target, grid.kw * 999)
    outcome = clear_book(book, grid, ClearingRules())
    accepted = outcome.accepted_kw
    for period in range(grid.periods):
        arcs = spare_arcs(grid, outcome.flow_kw, period)
        reaches = [reach(arcs, zone) for zone in range(grid.zones)]
        for i, j in permutations(np.flatnonzero((book.period == period) & (book.kw > 0)), 2):
            source, target = (i, j) if book.sell[i] else (j, i)
            rivals = book.sell[i] == book.sell[j] and book.price[i] == book.price[j]
            if rivals and book.zone[target] in reaches[book.zone[source]]:
                # Step i could take volume from step j, so it is not behind, but for rounding.
                assert (accepted[i] + 1) / book.kw[i] >= (accepted[j] - 1) / book.kw[j]
