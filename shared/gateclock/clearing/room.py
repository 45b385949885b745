"""Keeps bids within what their units have room for, which a gate closes too early to know."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gateclock.domain.book import Book
from gateclock.domain.gate import Gate
from gateclock.domain.past import Past
from gateclock.domain.scenario import Scenario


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
        return member.unit.room_kw(positions[offset].scheduled_kw(member.name))

    return within_room(book, room_kw)
