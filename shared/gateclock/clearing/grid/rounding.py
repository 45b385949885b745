"""From the solver's floats to whole kW and ticks, with every balance kept."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gateclock.clearing.grid.terms import Terms
from gateclock.clearing.merit_order import Offer, share_ties
from gateclock.domain.book import Binding, Book, ClearingRules, Floats, Grid, Ints, Outcome, Status
from gateclock.domain.errors import RunError
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.sums import total_by


class Exact(NamedTuple):
    """An `Outcome` before rounding, in MW and currency."""

    accepted_mw: Floats
    flow_mw: Floats
    price: Floats
    binding: list[Binding]


def in_whole_numbers(
    book: Book, grid: Grid, rules: ClearingRules, exact: Exact, terms: Terms
) -> Outcome:
    island, count = terms.limits.island, int(terms.limits.island.max(initial=0)) + 1
    price = np.rint((exact.price / terms.tick).round(2)).astype(np.int64)
    accepted_kw = np.rint(exact.accepted_mw * KW_PER_MW).astype(np.int64).clip(0, book.kw)
    flow_kw = np.rint(exact.flow_mw * KW_PER_MW).astype(np.int64).clip(0, grid.kw)
    # Each island in each period has one balance.
    area = book.period * count + island[book.zone]
    periods = count * np.arange(grid.periods)[:, None]
    ends = (periods + island[grid.source]).ravel(), (periods + island[grid.target]).ravel()
    distance = np.abs(book.price - price[book.period, book.zone])
    moves = _Moves(book, area, distance, accepted_kw, ends, flow_kw.ravel(), grid.kw.ravel())
    moves.balance(grid.periods * count)
    if terms.constraints is None:
        share_ties_by_place(book, grid.zones, accepted_kw, rules)

    traded = np.bincount(area, accepted_kw, grid.periods * count) > 0
    for end in ends:
        traded[end[flow_kw.ravel() > 0]] = True
    trading = traded.reshape(grid.periods, count)[:, island]
    status = np.where(trading, Status.CLEARED, Status.NO_TRADE)
    if rules.cap is not None:
        short = ~book.sell & (book.price >= rules.cap) & (book.kw - accepted_kw > 1)
        status[book.period[short], book.zone[short]] = Status.SHORTAGE
        # With no supply at all, any price from the cap up supports the result.
        alone = ~trading | (np.bincount(island)[island] == 1)
        price[(status == Status.SHORTAGE) & alone] = rules.cap
    binding = sorted(
        [*exact.binding, *_full_links(grid, flow_kw, exact, terms)], key=lambda b: b[:2]
    )
    shown = np.where(status == Status.NO_TRADE, 0, price)
    return Outcome(shown, status, accepted_kw, flow_kw, price, binding)


class _Moves(NamedTuple):
    """What can take up a balance's last kW. `distance` is each step's from its zone's price."""

    book: Book
    area: Ints
    distance: Ints
    accepted_kw: Ints
    ends: tuple[Ints, Ints]
    flow_kw: Ints
    capacity_kw: Ints

    def balance(self, areas: int) -> None:
        sign = np.where(self.book.sell, 1, -1)
        surplus = total_by(self.area, sign * self.accepted_kw, areas)
        surplus += total_by(self.ends[1], self.flow_kw, areas)
        surplus -= total_by(self.ends[0], self.flow_kw, areas)
        for area in np.flatnonzero(surplus).tolist():
            way = int(np.sign(surplus[area]))
            for _ in range(abs(int(surplus[area]))):
                self._remove(area, way)

    def _remove(self, first: int, way: int) -> None:
        """Remove a kW of surplus (1) or lack (-1) by the reachable step nearest its price."""
        routes: dict[int, list[tuple[int, int]]] = {first: []}
        waiting = [first]
        for area in waiting:
            for end, change in ((0, way), (1, -way)):
                for link in np.flatnonzero(self.ends[end] == area).tolist():
                    other = int(self.ends[1 - end][link])
                    if 0 < self.flow_kw[link] < self.capacity_kw[link] and other not in routes:
                        routes[other] = [*routes[area], (link, change)]
                        waiting.append(other)
        rows = np.flatnonzero(np.isin(self.area, waiting))
        after_kw = self.accepted_kw[rows] - way * np.where(self.book.sell[rows], 1, -1)
        fits = (after_kw >= 0) & (after_kw <= self.book.kw[rows])
        if not fits.any():
            raise RunError("clearing found no result that balances in whole kW")
        best = np.flatnonzero(fits)[self.distance[rows[fits]].argmin()]
        self.accepted_kw[rows[best]] = after_kw[best]
        for link, change in routes[int(self.area[rows[best]])]:
            self.flow_kw[link] += change


def share_ties_by_place(book: Book, zones: int, accepted_kw: Ints, rules: ClearingRules) -> None:
    """Steps with one zone, side and price are alike to the solver, so the tie rule decides."""
    curve = (book.period * zones + book.zone) * 2 + book.sell
    order = np.lexsort((book.price, curve))
    differs = (np.diff(curve[order]) != 0) | (np.diff(book.price[order]) != 0)
    starts = np.flatnonzero(np.append(True, differs)[: len(book)])
    if not len(starts):
        return
    sizes = np.diff(starts, append=len(book))
    taken_kw, offered_kw = (np.add.reduceat(kw[order], starts) for kw in (accepted_kw, book.kw))
    for level in np.flatnonzero((sizes > 1) & (taken_kw > 0) & (taken_kw < offered_kw)).tolist():
        rows = order[starts[level] : starts[level] + sizes[level]].tolist()
        tied = [
            Offer(row, int(book.unit[row]), 0, int(book.kw[row])) for row in rows if book.kw[row]
        ]
        for offer, kw in share_ties(tied, int(taken_kw[level]), rules.tie_rule):
            accepted_kw[offer.row] = kw


def _full_links(grid: Grid, flow_kw: Ints, exact: Exact, terms: Terms) -> Iterator[Binding]:
    spread = (exact.price[:, grid.target] - exact.price[:, grid.source]).round(4)
    for offset, link in np.argwhere((flow_kw > 0) & (spread > terms.tick / 10)).tolist():
        name = f"{terms.zones[grid.source[link]]} > {terms.zones[grid.target[link]]}"
        kw, limit_kw = int(flow_kw[offset, link]), int(grid.kw[offset, link])
        yield Binding(offset, name, None, kw, limit_kw, float(spread[offset, link]))
