"""The tables of bids and of links."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from gateclock.formats.order_rows import KIND_COLUMNS, NUMBER_COLUMNS, TEXT_COLUMNS
from gateclock.formats.tables import DEFAULT_FORMAT, Column, Table, TableFormat, read_table
from gateclock.formats.tables.measures import Quantity
from gateclock.formats.tables.table import Floats, Objects

if TYPE_CHECKING:
    import pandas as pd

MAX_PERIOD = 10**6

_DAY = Column("day", ("date", "delivery day", "delivery date"), required=False)
_MW = Column("mw", ("quantity", "volume", "capacity", "power"), numeric=True)
BID_COLUMNS = (
    Column("unit", ("unit name", "unit id")),
    Column("zone", ("bidding zone", "area", "region")),
    Column("period", numeric=True),
    Column("side", ("direction", "buy/sell", "sell/buy")),
    Column("price", ("bid price", "offer price"), numeric=True),
    _MW,
    _DAY,
    *(Column(name, required=False) for name in TEXT_COLUMNS),
    *(Column(name, ("min",) * (name == "min_mw"), False, numeric=True) for name in NUMBER_COLUMNS),
)
LINK_COLUMNS = (
    Column("from", ("from zone", "source")),
    Column("to", ("to zone", "target")),
    _MW,
    Column("period", required=False, numeric=True),
    _DAY,
)
BID_SIDES = {
    **dict.fromkeys(("sell", "supply", "sale", "bán"), "sell"),
    **dict.fromkeys(("buy", "demand", "purchase", "mua"), "buy"),
}
OFFER_SIDES = BID_SIDES | {"up": "sell", "upward": "sell", "down": "buy", "downward": "buy"}


def read_bids(path: Path, fmt: TableFormat = DEFAULT_FORMAT) -> "pd.DataFrame":
    """One day's bids. The index holds line numbers, and `attrs` the `source` and any `notes`."""
    table = read_table(Path(path), BID_COLUMNS, fmt)
    return _frame(table, bid_columns(table, BID_SIDES, None))


def read_links(path: Path, fmt: TableFormat = DEFAULT_FORMAT) -> "pd.DataFrame":
    """One day's links, as `read_bids` gives bids. It has `period` if the file gives periods."""
    table = read_table(Path(path), LINK_COLUMNS, fmt)
    columns = {"from": table.names("from"), "to": table.names("to"), "mw": megawatts(table)}
    if "period" in table and table.counts("period", MAX_PERIOD, blank=True).any():
        columns["period"] = table.counts("period", MAX_PERIOD)
    return _frame(table, columns)


def bid_columns(table: Table, sides: dict[str, str], currency: str | None) -> dict[str, Objects]:
    return {
        "unit": table.names("unit"),
        "zone": table.names("zone"),
        "period": table.counts("period", MAX_PERIOD),
        "side": table.words("side", sides),
        "price": table.numbers("price", "price", currency=currency),
        "mw": megawatts(table),
    } | _order_columns(table, currency)


def _order_columns(table: Table, currency: str | None) -> dict[str, Objects]:
    """An empty cell is None or NaN. A table without orders may use these titles otherwise."""
    if not any(kind in table for kind in KIND_COLUMNS):
        return {}
    texts = {name: table.names(name, blank=True) for name in TEXT_COLUMNS if name in table}
    measures: dict[str, Quantity] = {"min_ratio": "share", "fixed_cost": "money", "min_mw": "power"}
    return texts | {
        name: table.numbers(name, measure, currency=currency, missing=("",))
        for name, measure in measures.items()
        if name in table
    }


def megawatts(table: Table) -> Floats:
    mw = table.numbers("mw", "power")
    if (negative := mw < 0).any():
        text = table.text(int(negative.argmax()), "mw")
        direction = "`side`" if "side" in table else "`from` and `to`"
        table.refuse(
            negative, "mw", f"{text} is negative; give 0 or more, and the way in {direction}"
        )
    return mw


def _frame(table: Table, columns: dict[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    if "day" in table and len(table.columns["day"].distinct) > 1:
        days = table.dates("day", blank=True)
        if (other := days != days[0]).any():
            cause = "is a second day, and a bare table is one auction; name it in a scenario"
            table.refuse(int(other.argmax()), "day", cause)
    frame = pd.DataFrame(columns, index=pd.Index(table.lines, name="line"))
    frame.attrs = {"source": table.name, "notes": table.notes}
    return frame
