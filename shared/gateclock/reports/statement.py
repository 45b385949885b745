"""A participant's postings over a span of days, each with its arithmetic."""

import unicodedata
from datetime import date
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.errors import InputError, suggest
from gateclock.reports.page import Section, write_page
from gateclock.reports.summary import in_currency
from gateclock.runs.folder import RunFolder
from gateclock.runs.frames import to_frame, with_exact_amounts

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


def totals_by(postings: pd.DataFrame, span: Literal["day", "month"] | None) -> pd.DataFrame:
    """By kind, unit and contract, within each span. `mwh` is the energy that was paid on."""
    # A window's entry pays again on its cycles' energy, or on something else than energy.
    mwh = postings["quantity"].where(postings["period"].notna())
    days = postings["day"].astype("str")
    marked = postings.assign(mwh=mwh, day=days, month=days.str[:7])
    groups = marked.groupby([*filter(None, [span]), "kind", "unit", "contract"], dropna=False)
    sums = groups[["mwh", "amount_minor"]].sum(min_count=1)
    return sums.round({"mwh": 6}).reset_index()


def write_invoice(
    run: RunFolder, party: str, postings: pd.DataFrame, span: Literal["day", "month"], file: Path
) -> Path:
    scenario, total = run.scenario, int(postings["amount_minor"].sum())
    amount = f"{in_currency(scenario, abs(total))} {scenario.currency}"
    days = f"{postings['day'].min()} to {postings['day'].max()}" if len(postings) else "no postings"
    lines, by_span = (
        with_exact_amounts(totals_by(postings, by), scenario.decimals) for by in (None, span)
    )
    note = f"Amounts in {scenario.currency}. Positive receives."
    flags = postings["flags"].str.split().explode().dropna()
    if counts := ", ".join(f"{n:,} {flag}" for flag, n in flags.value_counts().items()):
        note += f" Flagged postings: {counts}."
    heading = f"{party} {'pays' if total < 0 else 'receives'} {amount}"
    sections: list[Section] = [(heading, note, lines), (f"By {span}", by_span)]
    return write_page(
        file, f"Invoice for {party}", f"{scenario.name}, run {run.id}, {days}", sections
    )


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
    others = sorted(other for other in accounts if not other.startswith("participant:"))
    raise InputError(f"unknown participant {party!r}; {suggest(party, [*participants, *others])}")
