"""Recomputes a run from its recorded bids and readings, and names the first difference."""

from itertools import zip_longest
from typing import Any

import pyarrow as pa

from gateclock.domain.errors import InputError, RunError
from gateclock.engine.recompute import recompute
from gateclock.engine.record import DayRecord
from gateclock.runs.folder import RunFolder
from gateclock.runs.restore import restore_days
from gateclock.runs.tables.catalog import day_tables

# What names a row in a message.
_KEYS = (
    "entry",
    "auction",
    "period",
    "kind",
    "account",
    "zone",
    "unit",
    "id",
    "side",
    "from",
    "to",
)


def verify(run: RunFolder) -> str:
    """Returns what was checked, or raises RunError."""
    bids, postings = 0, 0
    try:
        for record in recompute(run.timetable, restore_days(run, with_bids=True), clear_again=True):
            _check_deadlines(run, record)
            tables = day_tables(run.timetable, record)
            # The gates' digests come first: a changed bid is the cause of whatever else differs.
            for name in dict.fromkeys(("gates", *tables)):
                _compare(run, record, name, tables[name])
            bids, postings = bids + tables["bids"].num_rows, postings + tables["ledger"].num_rows
    except (InputError, LookupError) as error:
        raise RunError(f"the run does not verify: {error}") from None
    days = "1 day" if len(run.days) == 1 else f"{len(run.days)} days"
    return f"Verified {days}: {bids:,} bids and {postings:,} postings agree."


def _check_deadlines(run: RunFolder, record: DayRecord) -> None:
    for gate in run.timetable.gates_of(record.day):
        for arrival in record.arrivals[gate.auction]:
            if not arrival.refusal and arrival.market_us >= gate.closes_us:
                raise RunError(
                    f"{run.day_path(record.day) / 'bids.parquet'}: the bid {arrival.id!r} of "
                    f"{arrival.unit!r} got into {gate.auction} after its deadline"
                )


def _compare(run: RunFolder, record: DayRecord, name: str, recomputed: pa.Table) -> None:
    recorded = run.read_stored(record.day, name)
    # Durations were measured, and follow from nothing.
    columns = [column for column in recorded.column_names if not column.endswith("_ms")]
    recorded, recomputed = recorded.select(columns), recomputed.select(columns)
    if recorded.equals(recomputed):
        return
    rows = zip_longest(recorded.to_pylist(), recomputed.to_pylist())
    number, found, due = next((n, *pair) for n, pair in enumerate(rows, 1) if pair[0] != pair[1])
    file = run.day_path(record.day) / f"{name}.parquet"
    raise RunError(f"{file}, row {number}: {_difference(found, due)}")


def _difference(found: dict[str, Any] | None, due: dict[str, Any] | None) -> str:
    if found is None or due is None:
        return f"{_name(found or due or {})} {'should not be there' if found else 'is missing'}"
    if _name(found) != _name(due):
        return f"{_name(due)} is due here, but the row is {_name(found)}"
    column = next(column for column in due if found[column] != due[column])
    if column == "digest":
        return f"the recorded bids of {due['auction']} are not those that it was cleared on"
    return f"{_name(due)}: {column} is {found[column]}, but recomputes as {due[column]}"


def _name(row: dict[str, Any]) -> str:
    return ", ".join(f"{key} {row[key]}" for key in _KEYS if row.get(key))
