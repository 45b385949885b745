"""Put a table of bids or offers into the units that replay it."""

from datetime import date
from typing import Any, Literal

import numpy as np

from gateclock.dataframes.bid_tables import BID_SIDES, OFFER_SIDES, bid_columns
from gateclock.dataframes.order_rows import KIND_COLUMNS, orders_from
from gateclock.domain.calendar import Calendar
from gateclock.domain.errors import InputError
from gateclock.domain.fields import clean_name
from gateclock.domain.orders import Block
from gateclock.domain.units import DaySteps
from gateclock.loading.unit_limit import MAX_UNITS, too_many_units
from gateclock.spreadsheets import Table
from gateclock.spreadsheets.table import Objects

Replayed = Literal["bids", "offers"]


def add_replays(
    data: dict[str, Any],
    field: Replayed,
    table: Table,
    currency: str | None,
    calendar: Calendar | None,
    market: dict[str, Any] | None = None,
) -> None:
    """Fill in `field` of the scenario's units, or else the `replayed` of a listed `market`.

    Units that only the table has are declared by it.
    """
    up_and_down = market is not None and market.get("kind") in ("reserve", "redispatch")
    words = BID_SIDES if field == "bids" and not up_and_down else OFFER_SIDES
    columns = bid_columns(table, words, currency, declared_zones(data.get("zones")))
    days = days_of(table, calendar)
    units = data.setdefault("units", {})
    if not isinstance(units, dict):
        return
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(columns["unit"].tolist()):
        rows.setdefault(name, []).append(row)
    new = [name for name in rows if name not in units]
    if len(new) > (room := max(0, MAX_UNITS - len(units))):
        cause = f"with this table the scenario {too_many_units(len(units) + len(new))}"
        table.refuse(rows[new[room]][0], "unit", cause)
    for name, unit_rows in rows.items():
        declared = units.get(name) is not None
        unit = units[name] = units[name] if declared else {}
        if not isinstance(unit, dict):
            continue
        holder, key = (unit, field) if market is None else (market.setdefault("replayed", {}), name)
        if not isinstance(holder, dict):
            continue
        if holder.get(key):
            cause = f"{name!r} also has `{field}` of its own in the scenario; keep one of the two"
            table.refuse(unit_rows[0], "unit", cause)
        _check_zone(table, name, unit, unit_rows, columns["zone"][unit_rows])
        sides = set(columns["side"][unit_rows])
        # After the day-ahead auction a generator buys too, to take back what it has sold.
        if (
            "buy" in sides
            and not up_and_down
            and (not declared or (field == "bids" and market is None))
        ):
            unit.setdefault("type", "storage" if "sell" in sides else "demand")
        holder[key] = _by_day(table, columns, days, unit_rows)


def days_of(table: Table, calendar: Calendar | None) -> Objects:
    """Each row's day, or None for a row that holds on every day."""
    if "day" not in table:
        return np.full(len(table), None)
    days = table.dates("day", blank=True)
    listed = set(days.tolist())
    if calendar and None not in listed:
        for day in (run_day.date for run_day in calendar.days if run_day.date not in listed):
            raise InputError(
                f"{table.name}: has no row for {day}, and runs from {min(listed)} to "
                f"{max(listed)}; add the day, or change `start` or `days`"
            )
    return days


def declared_zones(zones: Any) -> list[str]:
    try:
        return [clean_name(zone) for zone in zones] if isinstance(zones, list) else []
    except (TypeError, ValueError):
        return []  # The fault in `zones` is reported at its own key.


def _check_zone(
    table: Table, name: str, unit: dict[str, Any], rows: list[int], zones: Objects
) -> None:
    source = "the scenario" if "zone" in unit else table.where(rows[0])
    zone = unit.setdefault("zone", zones[0])
    if isinstance(zone, str) and zone.strip() and (other := zones != clean_name(zone)).any():
        place = int(other.argmax())
        cause = f"{name!r} is in {zones[place]!r} here, but in {zone!r} in {source}"
        table.refuse(rows[place], "zone", f"{cause}; give a unit one zone, or use two names")


def _by_day(
    table: Table, columns: dict[str, Objects], days: Objects, rows: list[int]
) -> list[DaySteps]:
    steps = zip(*(columns[name][rows].tolist() for name in ("period", "price", "mw")), strict=True)
    kinds = [columns[kind] for kind in KIND_COLUMNS if kind in columns]
    by_day: dict[date | None, dict[str, Any]] = {}
    for row, day, side, step in zip(rows, days[rows], columns["side"][rows], steps, strict=True):
        if day not in by_day:
            by_day[day] = {"sell": [], "buy": [], "orders": {}}
        if kinds and any(kind[row] for kind in kinds):
            cells = {name: column[row : row + 1].tolist()[0] for name, column in columns.items()}
            # NaN, an empty number, is the one value that differs from itself.
            by_day[day]["orders"][row] = {
                k: v for k, v in cells.items() if v is not None and v == v
            }
        else:
            by_day[day][side].append(step)
    tables = []
    for day, content in by_day.items():
        orders = orders_from(
            content.pop("orders"), lambda row, cause: table.refuse(row, None, cause)
        )
        blocks = [order for order in orders if isinstance(order, Block)]
        others = [order for order in orders if not isinstance(order, Block)]
        tables.append(DaySteps(day=day, blocks=blocks, complex=others, **content))
    return tables
