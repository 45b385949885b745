"""An auction that keeps the units' ramps on their awards, and the tie rule wherever they allow."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gateclock.clearing.awards import by_unit
from gateclock.domain.book import Book, Flags, Ints, Outcome
from gateclock.domain.units import UNLIMITED_KW

# What rounding to whole kW can add to a change.
_SLACK_KW = 2


class Ramps(NamedTuple):
    """By unit: how far its net award may rise and fall from one period to the next.

    `before_kw` is its award before the first period, where `has_before` says that it is known.
    """

    up_kw: Ints
    down_kw: Ints
    before_kw: Ints
    has_before: Flags

    @property
    def units(self) -> Ints:
        return np.flatnonzero(np.minimum(self.up_kw, self.down_kw) < UNLIMITED_KW)

    def passed(self, book: Book, accepted_kw: Ints, periods: int, by_kw: int = _SLACK_KW) -> Flags:
        """By period and unit: the awards on either side of a change that passes a ramp."""
        sold_kw, bought_kw = by_unit(book, accepted_kw, periods, len(self.up_kw))
        award_kw = sold_kw - bought_kw
        before_kw = np.where(self.has_before, self.before_kw, award_kw[0])
        rise_kw = np.diff(award_kw, axis=0, prepend=[before_kw])
        passed: Flags = (rise_kw > self.up_kw + by_kw) | (-rise_kw > self.down_kw + by_kw)
        passed[0] &= self.has_before
        passed[:-1] |= passed[1:].copy()
        return passed


def with_ties_shared(
    book: Book, ramps: Ramps, best: Outcome, clear_freely: Callable[[Book], Outcome]
) -> Outcome:
    """`best` keeps the ramps, but the solver has settled its ties. Its prices stay.

    The awards at a ramp's limit are held as they are, and the rest is cleared again by the tie
    rule. That is as good a result if it keeps the ramps too. If not, more awards are held.
    """
    periods = len(best.price)
    held = ramps.passed(book, best.accepted_kw, periods, -_SLACK_KW)
    beyond = max(int(np.abs(book.price).max(initial=0)), int(np.abs(best.dual).max())) + 1
    while True:
        rows = held[book.period, book.unit]
        price = np.where(rows, np.where(book.sell, -beyond, beyond), book.price)
        kw = np.where(rows, best.accepted_kw, book.kw)
        again = clear_freely(replace(book, price=price, kw=kw))
        if (again.accepted_kw != kw)[rows].any():
            return best
        if not (more := ramps.passed(book, again.accepted_kw, periods) & ~held).any():
            return replace(best, accepted_kw=again.accepted_kw, flow_kw=again.flow_kw)
        held |= more
