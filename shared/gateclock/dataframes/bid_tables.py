"""The tables of bids and of links."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gateclock.dataframes.order_rows import KIND_COLUMNS, NUMBER_COLUMNS, TEXT_COLUMNS
from gateclock.domain.book import Floats
from gateclock.domain.errors import all_of, suggest
from gateclock.spreadsheets import DEFAULT_FORMAT, Column, Table, TableFormat, read_table
from gateclock.spreadsheets.measures import Quantity
from gateclock.spreadsheets.table import Objects

if TYPE_CHECKING:
    import pandas as pd

MAX_PERIOD = 10**6

DAY = Column(
    "day",
    ("date", "delivery day", "delivery date", "trading day", "trading date", "ngày"),
    required=False,
)
_MW = Column("mw", ("quantity", "volume", "capacity", "power"), numeric=True)
BID_COLUMNS = (
    Column("unit", ("unit name", "unit id")),
    Column("zone", ("bidding zone", "area", "region")),
    Column("period", numeric=True),
    Column("side", ("direction", "buy/sell", "sell/buy")),
    Column("price", ("bid price", "offer price"), numeric=True),
    _MW,
    DAY,
    *(Column(name, required=False) for name in TEXT_COLUMNS),
    *(
        Column(name, ("min",) if name == "min_mw" else (), False, numeric=True)
        for name in NUMBER_COLUMNS
    ),
)
LINK_COLUMNS = (
    Column("from", ("from zone", "source")),
    Column("to", ("to zone", "target")),
    _MW,
    Column("period", required=False, numeric=True),
    DAY,
)
BID_SIDES = {
    **dict.fromkeys(("sell", "supply", "sale", "bán"), "sell"),
    **dict.fromkeys(("buy", "demand", "purchase", "mua"), "buy"),
}
OFFER_SIDES = BID_SIDES | {"up": "sell", "upward": "sell", "down": "buy", "downward": "buy"}


def read_bids(path: Path, fmt: TableFormat = DEFAULT_FORMAT) -> "pd.DataFrame":
    """One day's bids. The index holds line numbers, and `attrs` the `source` and any `notes`."""
    table = read_table(Path(path), BID_COLUMNS, fmt)
    return frame_of(table, bid_columns(table, BID_SIDES, None, ()))


def read_links(path: Path, fmt: TableFormat = DEFAULT_FORMAT) -> "pd.DataFrame":
    """One day's links, as `read_bids` gives bids. It has `period` if the file gives periods."""
    table = read_table(Path(path), LINK_COLUMNS, fmt)
    columns = link_columns(table, ())
    if (periods := columns.pop("period")).any():
        columns["period"] = periods if periods.all() else np.where(periods, periods, np.nan)
    return frame_of(table, columns)


def link_columns(table: Table, zones: Sequence[str]) -> dict[str, Objects]:
    """The checked columns of a table of links.

    `period` is 0 in a row that holds for all. With no `zones`, any name is one.
    """
    return all_of(
        {
            "from": lambda: _zones(table, "from", zones),
            "to": lambda: _zones(table, "to", zones),
            "mw": lambda: _megawatts(table),
            "period": lambda: (
                table.counts("period", MAX_PERIOD, blank=True)
                if "period" in table
                else np.zeros(len(table), dtype=np.int64)
            ),
        }
    )


def bid_columns(
    table: Table, sides: dict[str, str], currency: str | None, zones: Sequence[str]
) -> dict[str, Objects]:
    readers: dict[str, Callable[[], Objects]] = {
        "unit": lambda: table.names("unit"),
        "zone": lambda: _zones(table, "zone", zones),
        "period": lambda: table.counts("period", MAX_PERIOD),
        "side": lambda: table.words("side", sides),
        "price": lambda: table.numbers("price", "price", currency=currency),
        "mw": lambda: _megawatts(table),
    }
    return all_of({**readers, **_order_readers(table, currency)})


def _zones(table: Table, column: str, known: Sequence[str]) -> Objects:
    names = table.names(column)
    listed = set(known)
    if not known:
        return names
    for zone in dict.fromkeys(names.tolist()):
        if zone not in listed:
            table.refuse(names == zone, column, f"unknown zone {zone!r}; {suggest(zone, known)}")
    return names


def _order_readers(table: Table, currency: str | None) -> Mapping[str, Callable[[], Objects]]:
    """A reader for each of the table's columns that describe block and complex orders.

    An empty cell is None or NaN. A table without orders may use these titles otherwise.
    """
    if not any(kind in table for kind in KIND_COLUMNS):
        for name in (column for column in (*TEXT_COLUMNS, *NUMBER_COLUMNS) if column in table):
            title = table.columns[name].title.text
            table.notes.append(f"{table.name}: ignores {title!r}, as no column names an order")
        return {}
    texts = {name: partial(table.names, name, blank=True) for name in TEXT_COLUMNS if name in table}
    measures: dict[str, Quantity] = {"min_ratio": "share", "fixed_cost": "money", "min_mw": "power"}
    return texts | {
        name: partial(table.numbers, name, measure, currency=currency, missing=("",))
        for name, measure in measures.items()
        if name in table
    }


def _megawatts(table: Table) -> Floats:
    mw = table.numbers("mw", "power")
    if (negative := mw < 0).any():
        text = table.text(int(negative.argmax()), "mw")
        direction = "`side`" if "side" in table else "`from` and `to`"
        table.refuse(
            negative, "mw", f"{text} is negative; give 0 or more, and the way in {direction}"
        )
    return mw


def frame_of(table: Table, columns: dict[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    if "day" in table and len(table.columns["day"].distinct) > 1:
        days = table.dates("day", blank=True)
        if (other := days != days[0]).any():
            cause = "is a second day, and a bare table is one auction; name it in a scenario"
            table.refuse(int(other.argmax()), "day", cause)
    frame = pd.DataFrame(
        columns, index=pd.Index(table.lines, name="line" if table.separator else "row")
    )
    frame.attrs = {"source": table.name, "notes": table.notes}
    return frame
