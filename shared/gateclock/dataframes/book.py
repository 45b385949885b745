"""Turn the bids and links DataFrames into a book and a grid."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gateclock.dataframes.bid_tables import BID_COLUMNS, LINK_COLUMNS
from gateclock.dataframes.columns import FrameColumns, Names
from gateclock.domain.book import Book, Grid, Ints, in_parts
from gateclock.domain.fields import twins


@dataclass(frozen=True)
class NamedBook:
    """A book and its grid, with the units, zones and periods that their indices stand for.

    What the indices stand for. All are sorted, so no index depends on the order of rows.
    """

    book: Book
    grid: Grid
    units: list[str]
    zones: list[str]
    periods: Ints


def read_frames(
    bids: pd.DataFrame,
    links: pd.DataFrame | None,
    nodes: Collection[str] = (),
    line_ends: Sequence[tuple[FrameColumns, Names]] = (),
) -> NamedBook:
    """The auction has every zone and every period that either table names, and the `nodes`."""
    steps = FrameColumns(bids, "bids", BID_COLUMNS)
    unit, zone, period = steps.names("unit"), steps.names("zone"), steps.periods()
    sell, price = steps.sells(), steps.ticks()
    kw = steps.kw("give 0 or more, and let side say whether it is sold or bought")

    if links is None:
        links = pd.DataFrame({column: np.zeros(0) for column in ("from", "to", "mw")})
    lines = FrameColumns(links, "links", LINK_COLUMNS)
    source, target = lines.names("from"), lines.names("to")
    link_period = lines.periods_or_all()

    units = sorted(set(unit.distinct))
    zones = sorted({*zone.distinct, *source.distinct, *target.distinct, *nodes})
    _refuse_twins([(steps, zone), (lines, source), (lines, target), *line_ends])
    named = link_period[link_period > 0]
    periods, index = rank(np.concatenate((period, named)) if len(named) else period)
    book = Book(unit.index_in(units), zone.index_in(zones), index[: len(kw)], sell, price, kw)
    ends = source.index_in(zones), target.index_in(zones)
    link_period[link_period > 0] = index[len(kw) :] + 1
    grid = _grid(lines, zones, ends, len(periods), link_period)
    return NamedBook(book, grid, units, zones, periods)


def _refuse_twins(zones: list[tuple[FrameColumns, Names]]) -> None:
    """Refuse a zone that is spelt in two ways, as the second would be one that nothing reaches."""
    for first, other in twins(name for _, names in zones for name in names.distinct):
        table, names = next(
            zone_column for zone_column in zones if other in zone_column[1].distinct
        )
        cause = f"the zone {other!r} is also written {first!r}; spell it one way"
        table.refuse(names.codes == names.distinct.index(other), cause)


def rank(values: Ints) -> tuple[Ints, Ints]:
    """The distinct values in order, and each value's place among them. None may be negative.

    The places may be written over `values`.

    >>> [array.tolist() for array in rank(np.array([7, 2, 7]))]
    [[2, 7], [1, 0, 1]]
    """
    size = int(values.max(initial=0)) + 1
    if size > 8 * len(values):
        return np.unique(values, return_inverse=True)
    # Where a table of all values is small, it saves the sort.
    seen = np.zeros(size, dtype=bool)
    seen[values] = True
    distinct = seen.nonzero()[0]
    place = np.empty(size, dtype=np.int64)
    place[distinct] = np.arange(len(distinct))
    for rows in in_parts(len(values)):
        values[rows] = place[values[rows]]
    return distinct, values


def _grid(
    lines: FrameColumns,
    zones: list[str],
    ends: tuple[Ints, Ints],
    periods: int,
    period: Ints,
) -> Grid:
    """The grid that a table of links describes.

    `period` counts places from 1. A row with 0 holds wherever no other row does.
    """
    source, target = ends
    kw = lines.kw("give 0 or more, and a row of its own for the other direction")
    if (loops := source == target).any():
        name = zones[source[loops.argmax()]]
        lines.refuse(loops, f"from and to are both {name!r}; a link joins two different zones")
    pairs, link = rank(source * len(zones) + target)
    slot = period * len(pairs) + link
    if (repeats := pd.Index(slot).duplicated()).any():
        row = int(repeats.argmax())
        lines.refuse(
            repeats,
            f"the link from {zones[source[row]]!r} to {zones[target[row]]!r} repeats "
            f"{lines.row_name(int((slot == slot[row]).argmax()))}; give each direction once"
            + (" for each period" if period[row] else ""),
        )
    capacity_kw = np.zeros((periods, len(pairs)), dtype=np.int64)
    always = period == 0
    capacity_kw[:, link[always]] = kw[always]
    capacity_kw[period[~always] - 1, link[~always]] = kw[~always]
    return Grid(len(zones), periods, pairs // len(zones), pairs % len(zones), capacity_kw)
