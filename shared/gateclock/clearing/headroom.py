"""Keeps bids within what their units have room for, which a gate closes too early to know."""

from dataclasses import replace

import numpy as np

from gateclock.domain.book import Book, Flags, Ints
from gateclock.domain.gate import Gate
from gateclock.domain.past import Past
from gateclock.domain.scenario import Scenario
from gateclock.domain.selection import Selection
from gateclock.domain.units import UNLIMITED_KW


def within_room(book: Book, sell_kw: Ints, buy_kw: Ints) -> Book:
    """Keeps each unit's best steps, up to what it may sell and buy by period and unit.

    >>> book = Book.of([(0, 0, 0, True, 30, 8), (0, 0, 0, True, 20, 8), (0, 0, 0, False, 10, 8)])
    >>> within_room(book, np.array([[10]]), np.array([[5]])).kw.tolist()
    [2, 8, 5]
    """
    cell = book.period * sell_kw.shape[-1] + book.unit
    room_kw = np.where(book.sell, sell_kw.take(cell), buy_kw.take(cell))
    curve = 2 * cell + book.sell
    if not np.count_nonzero(np.bincount(curve, book.kw)[curve] > room_kw):
        return book
    order = np.lexsort((np.where(book.sell, book.price, -book.price), curve))
    curve, kw = curve[order], book.kw[order]
    before_kw = kw.cumsum() - kw
    before_kw -= before_kw[curve.searchsorted(curve)]
    kept_kw = np.empty_like(kw)
    kept_kw[order] = np.minimum(np.maximum(room_kw[order] - before_kw, 0), kw)
    return replace(book, kw=kept_kw)


def without_reserve(bids: Selection, held_kw: Ints, unreserved_kw: Ints) -> Selection:
    """A day-ahead auction's bids, without sales of power that is held as upward reserve.

    A unit's block and complex orders come first. If they do not fit together, all are left out.
    """
    room_kw = np.where(held_kw, np.maximum(unreserved_kw, 0), UNLIMITED_KW)
    ordered_kw = np.zeros_like(room_kw)
    for order in (order for order in bids.orders if order.sell):
        np.add.at(ordered_kw[:, order.unit], order.period, order.kw)
    fits = np.asarray((ordered_kw <= room_kw).all(axis=0))
    left_kw = room_kw - np.where(fits, ordered_kw, 0)
    book = within_room(bids.book, left_kw, np.full_like(left_kw, UNLIMITED_KW))
    return bids._replace(book=book, orders=[order for order in bids.orders if fits[order.unit]])


def without_outages(scenario: Scenario, gate: Gate, bids: Selection, past: Past) -> Selection:
    """A day-ahead auction's bids, without steps and orders for the cycles of a known outage."""
    names = list(map(past.units_out, gate.cycles))
    if not any(names):
        return bids
    out = outage_flags(scenario, names)
    book = replace(bids.book, kw=np.where(out[bids.book.period, bids.book.unit], 0, bids.book.kw))
    # Orders may depend on each other, so a unit keeps all of them or none.
    hit = {order.unit for order in bids.orders if out[order.period, order.unit].any()}
    return bids._replace(book=book, orders=[o for o in bids.orders if o.unit not in hit])


def outage_flags(scenario: Scenario, names: list[set[str]]) -> Flags:
    """By period and unit, from the names of the units that are out in each period."""
    return np.array(list(map(scenario.fleet.among, names)))
