"""Turn the bids and links DataFrames into a book and a grid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gateclock.formats.frame_columns import FrameColumns
from gateclock.market.book import Book, Grid, Ints

BID_COLUMNS = ("unit", "zone", "period", "side", "price", "mw")
LINK_COLUMNS = ("from", "to", "mw")


@dataclass(frozen=True)
class NamedBook:
    """What the indices stand for. All are sorted, so no index depends on the order of rows."""

    book: Book
    grid: Grid
    units: list[str]
    zones: list[str]
    periods: Ints


def read_frames(bids: pd.DataFrame, links: pd.DataFrame | None) -> NamedBook:
    """The auction has every zone and every period that either table names."""
    steps = FrameColumns(bids, "bids", BID_COLUMNS)
    unit, zone, period = steps.names("unit"), steps.names("zone"), steps.periods()
    sell, price = steps.sells(), steps.ticks()
    kw = steps.kw("give 0 or more, and let side say whether it is sold or bought")

    if links is None:
        links = pd.DataFrame({column: np.zeros(0) for column in LINK_COLUMNS})
    lines = FrameColumns(links, "links", LINK_COLUMNS)
    source, target = lines.names("from"), lines.names("to")
    link_period = lines.periods() if "period" in links.columns else None

    units = sorted(set(unit.distinct))
    zones = sorted({*zone.distinct, *source.distinct, *target.distinct})
    periods, index = rank(period if link_period is None else np.concatenate((period, link_period)))
    book = Book(unit.index_in(units), zone.index_in(zones), index[: len(kw)], sell, price, kw)
    ends = source.index_in(zones), target.index_in(zones)
    grid = _grid(
        lines, zones, ends, len(periods), None if link_period is None else index[len(kw) :]
    )
    return NamedBook(book, grid, units, zones, periods)


def rank(values: Ints) -> tuple[Ints, Ints]:
    """The distinct values in order, and each value's place among them. None may be negative.

    >>> [each.tolist() for each in rank(np.array([7, 2, 7]))]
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
    return distinct, place[values]


def _grid(
    lines: FrameColumns,
    zones: list[str],
    ends: tuple[Ints, Ints],
    periods: int,
    period: Ints | None,
) -> Grid:
    source, target = ends
    kw = lines.kw("give 0 or more, and a row of its own for the other direction")
    if (loops := source == target).any():
        name = zones[source[loops.argmax()]]
        lines.refuse(loops, f"from and to are both {name!r}; a link joins two different zones")
    pairs, link = rank(source * len(zones) + target)
    slot = link if period is None else period * len(pairs) + link
    if (repeats := pd.Index(slot).duplicated()).any():
        row = int(repeats.argmax())
        lines.refuse(
            repeats,
            f"the link from {zones[source[row]]!r} to {zones[target[row]]!r} repeats "
            f"{lines.row_name(int((slot == slot[row]).argmax()))}; give each direction once"
            + ("" if period is None else " for each period"),
        )
    capacity_kw = np.zeros((periods, len(pairs)), dtype=np.int64)
    capacity_kw[slice(None) if period is None else period, link] = kw
    return Grid(len(zones), periods, pairs // len(zones), pairs % len(zones), capacity_kw)
