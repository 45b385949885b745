"""Recomputes a run from its recorded bids and readings, and names the first difference."""

from itertools import zip_longest
from typing import Any

import pyarrow as pa

from gateclock.domain.errors import InputError, RunError
from gateclock.domain.selection import digest_of
from gateclock.engine.recompute import recompute
from gateclock.engine.record import DayRecord
from gateclock.runs.corrections import corrections_since
from gateclock.runs.folder import RunFolder
from gateclock.runs.incident_log import incidents_of, loss_warnings
from gateclock.runs.own_contracts import RecordedAnswers, own_contracts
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


class _Difference(RunError):
    """A table is not what today's rules give."""


def verify(run: RunFolder, run_code: bool = False) -> str:
    """Returns what was checked, or raises RunError. Either says so if bids may have been lost.

    Without `run_code`, what contracts of one's own paid is taken as recorded.
    """
    losses = []
    try:
        losses = loss_warnings(run, incidents_of(run))
        return "\n".join([_check(run, run_code), *losses])
    except (InputError, LookupError) as error:
        raise RunError("\n".join([f"the run does not verify: {error}", *losses])) from None
    except RunError as error:
        raise RunError("\n".join([str(error), *losses])) from None


def _check(run: RunFolder, run_code: bool) -> str:
    try:
        return _recompute(run, run_code)
    except _Difference as difference:
        if not (fixes := corrections_since(run.rules, run.scenario)):
            raise
        checked = _check_as_recorded(run)
        names = "".join(f"\n- {fix.name}: {fix.now}." for fix in fixes)
        return (
            f"The run was made under older rules. These have been corrected since:{names}\n"
            f"So its results could not be recomputed. The first difference is {difference}.\n"
            f"{checked}"
        )


def _recompute(run: RunFolder, run_code: bool) -> str:
    bids, postings = 0, 0
    records, answers = restore_days(run, with_bids=True), None if run_code else RecordedAnswers(run)
    for record in recompute(run.timetable, records, clear_again=True, answers=answers):
        _check_deadlines(run, record)
        tables = day_tables(run.timetable, record)
        del tables["incidents"]  # They follow from nothing.
        # The gates' digests come first: a changed bid is the cause of whatever else differs.
        for name in dict.fromkeys(("gates", *tables)):
            _compare(run, record, name, tables[name])
        bids, postings = bids + tables["bids"].num_rows, postings + tables["ledger"].num_rows
    verdict = f"Verified {_days(run)}: {bids:,} bids and {postings:,} postings agree."
    if not run_code and (names := own_contracts(run.scenario)):
        verdict += (
            f"\nWhat the contracts of one's own paid was taken as recorded: {', '.join(names)}. "
            "If you trust their code, --run-code runs it."
        )
    return verdict


def _check_as_recorded(run: RunFolder) -> str:
    """What holds under any rules."""
    for record in restore_days(run, with_bids=True):
        _check_deadlines(run, record)
        path, gates = run.day_path(record.day), run.read_day(record.day, "gates").to_pydict()
        for auction, digest in zip(gates["auction"], gates["digest"], strict=True):
            let_in = [arrival for arrival in record.arrivals[auction] if not arrival.refusal]
            if digest_of(let_in) != digest:
                raise RunError(f"{path / 'bids.parquet'}: {_other_bids(auction)}")
        sums = run.read_day(record.day, "ledger").group_by("entry", use_threads=False)
        for row in sums.aggregate([("amount_minor", "sum")]).to_pylist():
            if row["amount_minor_sum"]:
                file = path / "ledger.parquet"
                raise RunError(f"{file}: the postings of entry {row['entry']} do not sum to zero")
    return f"Checked {_days(run)}: the bids match their digests, and every entry sums to zero."


def _days(run: RunFolder) -> str:
    return "1 day" if len(run.days) == 1 else f"{len(run.days)} days"


def _other_bids(auction: str) -> str:
    return f"the recorded bids of {auction} are not those that it was cleared on"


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
    columns = [
        column
        for column in recorded.column_names
        if not column.endswith("_ms") and run.records(name, column)
    ]
    recorded, recomputed = recorded.select(columns), recomputed.select(columns)
    if not columns or recorded.equals(recomputed):
        return
    rows = zip_longest(recorded.to_pylist(), recomputed.to_pylist())
    number, found, due = next((n, *pair) for n, pair in enumerate(rows, 1) if pair[0] != pair[1])
    file = run.day_path(record.day) / f"{name}.parquet"
    raise _Difference(f"{file}, row {number}: {_difference(found, due)}")


def _difference(found: dict[str, Any] | None, due: dict[str, Any] | None) -> str:
    if found is None or due is None:
        return f"{_name(found or due or {})} {'should not be there' if found else 'is missing'}"
    if _name(found) != _name(due):
        return f"{_name(due)} is due here, but the row is {_name(found)}"
    column = next(column for column in due if found[column] != due[column])
    if column == "digest":
        return _other_bids(due["auction"])
    return f"{_name(due)}: {column} is {found[column]}, but recomputes as {due[column]}"


def _name(row: dict[str, Any]) -> str:
    return ", ".join(f"{key} {row[key]}" for key in _KEYS if row.get(key))
