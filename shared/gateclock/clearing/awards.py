"""From the accepted steps of a book to each unit's award."""

import numpy as np

from gateclock.domain.book import Book, Grid, Ints, Outcome


def by_unit(
    names: list[str], book: Book, kw: Ints, periods: int, *, sell: bool
) -> list[dict[str, int]]:
    """For each period, the sum of `kw` for every unit that bid on one side."""
    side = book.sell == sell
    cell = book.period[side] * len(names) + book.unit[side]
    totals = np.bincount(cell, weights=kw[side]).astype(np.int64)
    cells = np.flatnonzero(np.bincount(cell))
    awards: list[dict[str, int]] = [{} for _ in range(periods)]
    period_of, unit_of = np.divmod(cells, len(names))
    rows = zip(period_of.tolist(), unit_of.tolist(), totals[cells].tolist(), strict=True)
    for period, unit, total in rows:
        awards[period][names[unit]] = total
    return awards


def injections(book: Book, grid: Grid, outcome: Outcome) -> Ints:
    """[period, zone]: the kW that are sold and not bought there or sent over a link."""
    injection_kw = np.zeros((grid.periods, grid.zones), dtype=np.int64)
    np.add.at(
        injection_kw, (book.period, book.zone), np.where(book.sell, 1, -1) * outcome.accepted_kw
    )
    np.add.at(injection_kw.T, grid.source, -outcome.flow_kw.T)
    np.add.at(injection_kw.T, grid.target, outcome.flow_kw.T)
    return injection_kw
