"""Takes the block and complex orders out of a DataFrame's book."""

from typing import NoReturn

import numpy as np
import pandas as pd

from gateclock.dataframes.book import NamedBook
from gateclock.dataframes.columns import KW_PER_MW, TICKS_PER_UNIT, FrameColumns, as_text
from gateclock.dataframes.order_rows import (
    KIND_COLUMNS,
    NUMBER_COLUMNS,
    TEXT_COLUMNS,
    Row,
    orders_from,
)
from gateclock.domain.book import Book
from gateclock.domain.orders import Order, Scale, in_integers

# A bare table does not say how long a cycle is, so a fixed cost is set against hourly ones.
SCALE = Scale(1 / TICKS_PER_UNIT, 60)


def split_orders(bids: pd.DataFrame, named: NamedBook) -> tuple[Book, list[Order]]:
    """The simple steps, and the orders."""
    book, kinds = named.book, [column for column in KIND_COLUMNS if column in bids]
    if not kinds:
        return book, []
    table = FrameColumns(bids, "bids", ())

    def refuse(place: int, cause: str) -> NoReturn:
        table.refuse(np.arange(len(bids)) == place, cause)

    filled = np.any(
        [bids[kind].notna() & (bids[kind].astype("str").str.strip() != "") for kind in kinds],
        axis=0,
    )
    places = filled.nonzero()[0]
    extra = bids.iloc[places][
        [title for title in (*TEXT_COLUMNS, *NUMBER_COLUMNS) if title in bids]
    ]
    by_bid: dict[tuple[int, int], dict[int, Row]] = {}
    for place, cells in zip(places.tolist(), extra.to_dict("records"), strict=True):
        row: Row = {
            "period": int(book.period[place]) + 1,
            "side": "sell" if book.sell[place] else "buy",
            "price": int(book.price[place]) / TICKS_PER_UNIT,
            "mw": int(book.kw[place]) / KW_PER_MW,
        }
        for column, cell in cells.items():
            if not pd.isna(cell) and (text := as_text(cell).strip()):
                try:
                    row[str(column)] = text if column in TEXT_COLUMNS else float(text)
                except ValueError:
                    refuse(place, f"{column} {text!r} is not a number; write it like 12 or 12.5")
        by_bid.setdefault((int(book.unit[place]), int(book.zone[place])), {})[place] = row
    orders = [
        in_integers(order, unit, zone, SCALE, lambda period: period - 1)
        for (unit, zone), rows in by_bid.items()
        for order in orders_from(rows, refuse)
    ]
    return book.take(~filled), sorted(orders, key=lambda order: (order.unit, order.zone, order.id))
