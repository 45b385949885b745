"""Turn a table of links into the scenario's links."""

from datetime import date
from typing import Any

from gateclock.dataframes.bid_tables import link_columns
from gateclock.domain.calendar import Calendar
from gateclock.loading.replays import days_of, declared_zones
from gateclock.spreadsheets import Table
from gateclock.spreadsheets.table import Objects

# A day and a period; None and 0 stand for all.
_When = tuple[date | None, int]


def links_from(table: Table, zones: Any, calendar: Calendar) -> list[dict[str, Any]]:
    """A table's links, each with no capacity in a cycle for which no row lists it."""
    columns = link_columns(table, declared_zones(zones))
    mw, rows = columns["mw"].tolist(), _rows(table, columns, calendar)
    cycles = [(day.date, n) for day in calendar.days for n in range(1, len(day.cycles) + 1)]
    listed = {when: row for link_rows in rows.values() for when, row in link_rows.items()}
    if bare := [cycle for cycle in cycles if _row_for(listed, cycle) is None]:
        table.notes.append(
            f"{table.name}: has no row for period {bare[0][1]} of {bare[0][0]}, "
            "so no link carries anything then"
        )
    longest = max(calendar.periods_in(day) for day in calendar.days)
    if (last := max(period for _, period in listed)) > max(longest, 1500 // calendar.cycle_minutes):
        table.notes.append(
            f"{table.name}: has periods up to {last}, but a day has {longest}; "
            "check `cycle_minutes`"
        )
    return [
        {"from": source, "to": target, "mw": _capacity(link_rows, mw, cycles)}
        for (source, target), link_rows in rows.items()
    ]


def _capacity(
    rows: dict[_When, int], mw: list[float], cycles: list[tuple[date, int]]
) -> float | list[float]:
    if list(rows) == [(None, 0)]:
        return mw[rows[None, 0]]
    return [0.0 if (row := _row_for(rows, cycle)) is None else mw[row] for cycle in cycles]


def _rows(
    table: Table, columns: dict[str, Objects], calendar: Calendar
) -> dict[tuple[str, str], dict[_When, int]]:
    sources, targets = columns["from"], columns["to"]
    if (loops := sources == targets).any():
        table.refuse(loops, "to", "is the same as `from`; a link joins two different zones")
    whens = zip(days_of(table, calendar), columns["period"].tolist(), strict=True)
    rows: dict[tuple[str, str], dict[_When, int]] = {}
    for row, (source, target, when) in enumerate(zip(sources, targets, whens, strict=True)):
        if (first := rows.setdefault((source, target), {}).setdefault(when, row)) != row:
            cause = f"the link from {source!r} to {target!r} repeats {table.where(first)}"
            table.refuse(row, None, f"{cause}; add up the capacities in one row")
    return rows


def _row_for(rows: dict[_When, int], cycle: tuple[date, int]) -> int | None:
    """The row that names the cycle most closely."""
    day, period = cycle
    options: tuple[_When, ...] = (cycle, (day, 0), (None, period), (None, 0))
    return next((rows[when] for when in options if when in rows), None)
