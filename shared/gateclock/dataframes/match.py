"""Continuous trading on a table of orders, in the order of its rows."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gateclock.clearing.matching import LimitOrder, OrderBook
from gateclock.clearing.spare import Spare
from gateclock.dataframes.bid_tables import (
    BID_COLUMNS,
    BID_SIDES,
    LINK_COLUMNS,
    bid_columns,
    link_columns,
)
from gateclock.domain.book import Floats
from gateclock.domain.errors import all_of
from gateclock.domain.fields import twins
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.zone_names import misspelt_zones
from gateclock.spreadsheets import DEFAULT_FORMAT, Column, Table, TableFormat, read_table
from gateclock.spreadsheets.table import Objects

_TICKS_A_UNIT = 100
_ORDER_COLUMNS = (Column("id", ("order", "order id")), *BID_COLUMNS[:6], Column("type", (), False))
_TYPES = {kind: kind for kind in ("limit", "ioc", "fok", "cancel")} | {"": "limit"}


class Matched(NamedTuple):
    """The `trades` in the order of matching, and the `book` of the orders that are left."""

    trades: pd.DataFrame
    book: pd.DataFrame
    notes: list[str]


def match_files(orders: Path, links: Path | None, fmt: TableFormat = DEFAULT_FORMAT) -> Matched:
    table = read_table(orders, _ORDER_COLUMNS, fmt)
    columns = _order_columns(table)
    zones = {zone: place for place, zone in enumerate(dict.fromkeys(columns["zone"].tolist()))}
    link_table = read_table(links, LINK_COLUMNS, fmt) if links else None
    capacity_kw = _capacities(link_table, zones) if link_table else {}
    warnings = _check_zones(table, columns, list(zones), capacity_kw)
    books: dict[int, OrderBook] = {}
    trades = []
    names = ("id", "unit", "zone", "period", "side", "price", "mw", "type")
    for order_id, unit, zone, period, side, ticks, kw, kind in zip(
        *(columns[n].tolist() for n in names), strict=True
    ):
        if (book := books.get(period)) is None:
            spare = Spare(capacity_kw.get(0, {}) | capacity_kw.get(period, {}))
            book = books[period] = OrderBook(spare)
        if kind == "cancel":
            book.cancel(unit, order_id)
            continue
        book.submit(LimitOrder(unit, order_id, zones[zone], side == "sell", ticks, kw), kind)
        trades += [(period, buy.id, sell.id, price, kw) for buy, sell, price, kw in book.fills]
        book.fills.clear()
    zone_names = list(zones)
    resting = [
        (o.id, o.unit, zone_names[o.zone], period, "sell" if o.sell else "buy", o.price, o.kw)
        for period, book in sorted(books.items())
        for o in book.resting()
    ]
    return Matched(
        _in_units(
            pd.DataFrame(trades, columns=["period", "buy_order", "sell_order", "price", "mw"])
        ),
        _in_units(pd.DataFrame(resting, columns=names[:-1])),
        table.notes
        + (link_table.notes if link_table else [])
        + [f"{orders}: {warning}" for warning in warnings],
    )


def _check_zones(
    table: Table,
    columns: dict[str, Objects],
    zones: list[str],
    capacity_kw: dict[int, dict[tuple[int, int], int]],
) -> list[str]:
    """Refuse a zone that is spelt in two ways, and return warnings of likely slips.

    No list declares the zones, so a second spelling would be a zone that nothing reaches.
    """
    for first, other in twins(zones):
        rows = columns["zone"] == (other if other in columns["zone"] else first)
        if rows.any():
            cause = f"the zone {other!r} is also written {first!r}; spell it one way"
            table.refuse(rows, "zone", cause)
    sides = defaultdict(set)
    for zone, side in zip(columns["zone"].tolist(), columns["side"].tolist(), strict=True):
        sides[zone].add(side)
    linked = {zones[end] for links in capacity_kw.values() for ends in links for end in ends}
    return list(misspelt_zones(sides, sorted(linked)))


def _order_columns(table: Table) -> dict[str, Objects]:
    """The columns of a table of orders, with prices in ticks and power in kW."""
    read = all_of(
        {
            "id": lambda: table.names("id"),
            "type": lambda: (
                table.words("type", _TYPES) if "type" in table else np.full(len(table), "limit")
            ),
        }
    )
    read |= bid_columns(table, BID_SIDES, None, ())
    read["price"] = _whole(table, "price", read["price"] * _TICKS_A_UNIT, "the tick, 0.01")
    read["mw"] = _whole(table, "mw", read["mw"] * KW_PER_MW, "0.001")
    firsts: dict[str, int] = {}
    places = list(zip(read["unit"].tolist(), read["period"].tolist(), strict=True))
    for row, order_id in enumerate(read["id"].tolist()):
        if places[first := firsts.setdefault(order_id, row)] != places[row]:
            cause = f"{order_id!r} has another unit or period in {table.where(first)}"
            table.refuse(row, "id", f"{cause}; give each order its own id")
    return read


def _whole(table: Table, column: str, numbers: Floats, step: str) -> Objects:
    rounded = np.rint(numbers)
    if (off := (np.abs(numbers - rounded) > 1e-4) | (np.abs(numbers) > 10**12)).any():
        text = table.text(int(off.argmax()), column)
        table.refuse(off, column, f"{text} is too large, or no multiple of {step}")
    return rounded.astype(np.int64)


def _capacities(table: Table, zones: dict[str, int]) -> dict[int, dict[tuple[int, int], int]]:
    """The links' kW by period, where 0 stands for all; zones that only links name join `zones`."""
    columns = link_columns(table, ())
    kw = _whole(table, "mw", columns["mw"] * KW_PER_MW, "0.001").tolist()
    by_period: dict[int, dict[tuple[int, int], int]] = {}
    for row, period in enumerate(columns["period"].tolist()):
        source, target = (zones.setdefault(columns[end][row], len(zones)) for end in ("from", "to"))
        if source == target or (source, target) in by_period.setdefault(period, {}):
            table.refuse(row, None, "a link joins two different zones, and is listed once")
        by_period[period][source, target] = kw[row]
    return by_period


def _in_units(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(price=frame["price"] / _TICKS_A_UNIT, mw=frame["mw"] / KW_PER_MW)
