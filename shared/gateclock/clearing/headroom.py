"""Keeps bids within what their units have room for, which a gate closes too early to know."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gateclock.domain.book import Book, Flags
from gateclock.domain.gate import Gate
from gateclock.domain.past import Past
from gateclock.domain.scenario import Scenario
from gateclock.domain.selection import Selection
from gateclock.domain.units import UNLIMITED_KW


def within_room(book: Book, room_kw: Callable[[int, int], tuple[int, int]]) -> Book:
    """Keep each unit's best steps. `room_kw(unit, period)` is how much it may sell and buy."""
    if not len(book):
        return book
    places = list(zip(book.unit.tolist(), book.period.tolist(), strict=True))
    left_kw = {place: list(room_kw(*place)) for place in set(places)}
    sells, kw = book.sell.tolist(), book.kw.tolist()
    for row in np.where(book.sell, book.price, -book.price).argsort(kind="stable").tolist():
        left, side = left_kw[places[row]], 0 if sells[row] else 1
        kw[row] = min(kw[row], left[side])
        left[side] -= kw[row]
    return replace(book, kw=np.array(kw, dtype=np.int64))


def within_positions(scenario: Scenario, gate: Gate, book: Book, past: Past) -> Book:
    """Within the room that the earlier auctions have left each unit."""
    positions = [past.position(cycle) for cycle in gate.cycles]

    def room_kw(unit: int, offset: int) -> tuple[int, int]:
        member = scenario.roster[unit]
        return positions[offset].room_kw(member.name, member.unit)

    return within_room(book, room_kw)


def without_reserve(scenario: Scenario, gate: Gate, bids: Selection, past: Past) -> Selection:
    """A day-ahead auction's bids, without sales of power that is held as upward reserve.

    A unit's block and complex orders come first. If they do not fit together, all are left out.
    """
    held = [past.position(cycle).reserve_up_kw for cycle in gate.cycles]
    if not any(held):
        return bids
    room_kw = np.full((len(scenario.units), len(held)), UNLIMITED_KW)
    for offset, own in enumerate(held):
        for member in (scenario.members[name] for name in own):
            room_kw[member.number, offset] = max(0, member.unit.most_kw - own[member.name])
    ordered_kw = np.zeros_like(room_kw)
    for order in (order for order in bids.orders if order.sell):
        np.add.at(ordered_kw[order.unit], order.period, order.kw)
    fits = np.asarray((ordered_kw <= room_kw).all(axis=1))
    left_kw = (room_kw - ordered_kw * fits[:, None]).tolist()
    book = within_room(bids.book, lambda unit, offset: (left_kw[unit][offset], UNLIMITED_KW))
    return bids._replace(book=book, orders=[order for order in bids.orders if fits[order.unit]])


def without_outages(scenario: Scenario, gate: Gate, bids: Selection, past: Past) -> Selection:
    """A day-ahead auction's bids, without steps and orders for the cycles of a known outage."""
    names = list(map(past.units_out, gate.cycles))
    if not any(names):
        return bids
    out = outage_flags(scenario, names)
    book = replace(bids.book, kw=np.where(out[bids.book.unit, bids.book.period], 0, bids.book.kw))
    # Orders may depend on each other, so a unit keeps all of them or none.
    hit = {order.unit for order in bids.orders if out[order.unit, order.period].any()}
    return bids._replace(book=book, orders=[o for o in bids.orders if o.unit not in hit])


def outage_flags(scenario: Scenario, names: list[set[str]]) -> Flags:
    """[unit, period], from the names of the units that are out in each period."""
    return np.array([[unit in own for own in names] for unit in scenario.units])
