"""All the tables that a run stores."""

from collections.abc import Iterable

import pyarrow as pa

from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.runs.tables import commitment, day_ahead, delivery, gates, ledger, markets

TABLES = {
    table.name: table
    for table in (
        day_ahead.PRICES,
        day_ahead.AWARDS,
        day_ahead.FLOWS,
        markets.CONSTRAINTS,
        day_ahead.ORDERS,
        commitment.COMMITMENT,
        commitment.LOOK_AHEAD,
        markets.TRADES,
        markets.MARKET_PRICES,
        markets.MARKET_FLOWS,
        markets.CLIPPED,
        delivery.BALANCING_ZONES,
        delivery.ACTIVATIONS,
        delivery.METER_READINGS,
        delivery.LATE_READINGS,
        ledger.LEDGER,
        gates.GATES,
        gates.BIDS,
        gates.OUTAGES,
        gates.LATE_RESULTS,
        gates.INCIDENTS,
    )
}


def folder_version() -> int:
    """The version of the run folders that are written now: that of the newest column."""
    return max(
        max(table.added, column.added) for table in TABLES.values() for column in table.columns
    )


def stored_tables(timetable: Timetable) -> list[str]:
    return [name for name, table in TABLES.items() if table.stored(timetable)]


def day_tables(
    timetable: Timetable, record: DayRecord, names: Iterable[str] | None = None
) -> dict[str, pa.Table]:
    """Of the tables that a run stores, those that are named or else all."""
    stored = stored_tables(timetable)
    chosen = stored if names is None else [name for name in names if name in stored]
    return {name: TABLES[name].build(timetable, record) for name in chosen}
