"""From the accepted steps of a book to each unit's award."""

import numpy as np

from gateclock.domain.book import Book, Grid, Ints, Outcome


def by_unit(book: Book, kw: Ints, periods: int, units: int) -> tuple[Ints, Ints]:
    """The sums of `kw` over the steps to sell and over those to buy, each by period and unit."""
    cell = (~book.sell * periods + book.period) * units + book.unit
    sums = np.bincount(cell, kw, 2 * periods * units).astype(np.int64).reshape(2, periods, units)
    return sums[0], sums[1]


def injections(book: Book, grid: Grid, outcome: Outcome) -> Ints:
    """[period, zone]: the kW that are sold and not bought there or sent over a link."""
    injection_kw = np.zeros((grid.periods, grid.zones), dtype=np.int64)
    np.add.at(
        injection_kw, (book.period, book.zone), np.where(book.sell, 1, -1) * outcome.accepted_kw
    )
    np.add.at(injection_kw.T, grid.source, -outcome.flow_kw.T)
    np.add.at(injection_kw.T, grid.target, outcome.flow_kw.T)
    return injection_kw
