"""A participant's postings over a span of days, each with its arithmetic."""

import unicodedata
from datetime import date

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.errors import InputError, suggest
from gateclock.runs.folder import RunFolder
from gateclock.runs.frames import to_frame

_COLUMNS = [
    "entry",
    "day",
    "period",
    "kind",
    "unit",
    "contract",
    "quantity",
    "rate",
    "offset",
    "amount",
    "rule",
    "flags",
    "amount_minor",
]


def statement(run: RunFolder, party: str, first: date | None, last: date | None) -> pd.DataFrame:
    """By the day that is settled, so it includes corrections that were posted later."""
    days = run.days
    first, last = first or days[0].date, last or days[-1].date
    if first > last or first > days[-1].date or last < days[0].date:
        raise InputError(
            f"--from {first} --to {last}: give a span within {days[0].date} to {days[-1].date}"
        )
    account = _account(run, unicodedata.normalize("NFC", party))
    wanted = (
        (pc.field("account") == account) & (pc.field("day") >= first) & (pc.field("day") <= last)
    )
    parts = [run.read_day(day, "ledger").filter(wanted) for day in days if day.date >= first]
    return to_frame(pa.concat_tables(parts))[_COLUMNS]


def _account(run: RunFolder, party: str) -> str:
    participants = run.scenario.participants
    if party in participants:
        return f"participant:{party}"
    if party in run.scenario.units:
        owner = run.scenario.units[party].participant
        raise InputError(f"{party!r} is a unit; ask for the statement of its owner, {owner!r}")
    accounts = set(run.read("ledger")["account"].unique().to_pylist())
    if party in accounts or party.removeprefix("participant:") in participants:
        return party
    others = sorted(each for each in accounts if not each.startswith("participant:"))
    raise InputError(f"unknown participant {party!r}; {suggest(party, [*participants, *others])}")
