"""Tables for people, on standard output."""

import shlex
import sys
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from textwrap import fill
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from gateclock.domain.errors import RunError
from gateclock.domain.scenario import Scenario
from gateclock.reports.page import cell_text, heading_text
from gateclock.reports.story import key_figures, story
from gateclock.reports.summary import (
    Summary,
    beyond_limits_note,
    in_currency,
    late_results_note,
    payments,
)
from gateclock.runs.folder import RunFolder
from gateclock.runs.frames import with_exact_amounts
from gateclock.runs.incident_log import incident_counts, loss_warnings
from gateclock.runs.recorded import RecordedRun
from gateclock.spreadsheets.csv_out import write_csv

_MOST_PARTIES = 6
_MOST_UNITS, _MOST_ZONES = 10, 40
_WIDTH, _ZONES_ON_A_SCREEN = 80, 5


def print_table(title: str, frame: pd.DataFrame, cell: Callable[[Any], str] = cell_text) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 250
    table = Table(
        box=box.SIMPLE_HEAD if console.is_terminal else None, show_edge=False, pad_edge=False
    )
    table.add_column(str(frame.index.name or ""), overflow="fold")
    for name in frame.columns:
        heading = heading_text(name)
        table.add_column(heading, justify="right", overflow="fold")
    for label, *values in frame.itertuples(name=None):
        table.add_row(str(label), *(cell(value) for value in values))
    console.print(title, style="bold", soft_wrap=True)
    console.print(table)
    console.print()


def print_summary(folder: RunFolder, summary: Summary, *, in_full: bool = False) -> None:
    """What fits a screen, or `in_full` every table."""
    scenario = folder.scenario
    print(fill(" ".join(story(scenario, summary)), _WIDTH), end="\n\n")
    for name, value, unit in key_figures(scenario, summary):
        print(f"  {name:<19}{value:>9} {unit}")
    print()
    prices = _first_rows(summary.prices, _MOST_ZONES if in_full else _ZONES_ON_A_SCREEN)
    print_table(f"Day-ahead prices, {scenario.currency}/MWh", prices)
    if in_full:
        _print_tables(scenario, summary)
    total = int(summary.payments.sum().sum())
    amount = in_currency(scenario, total)
    print(f"The ledger's {summary.postings:,} postings sum to {amount} {scenario.currency}.")
    if note := beyond_limits_note(scenario, summary.tables):
        print(note)
    if len(late := summary.tables["late_results"]):
        print(late_results_note(late))
    if summary.incidents:
        print(f"Incidents, which the report lists: {incident_counts(summary.incidents)}.")
    for warning in loss_warnings(folder, summary.incidents):
        print(warning)
    if not in_full:
        print(f"All tables: gateclock summary {shlex.quote(str(folder.path))}")
    print(f"Run folder: {folder.path}")
    if total:
        raise RunError("the ledger does not sum to zero")


def _print_tables(scenario: Scenario, summary: Summary) -> None:
    money = partial(in_currency, scenario)
    if len(summary.markets):
        print_table(f"Other markets, {scenario.currency}", _first_rows(summary.markets))
    if len(summary.congestion):
        print_table("Flows and congestion", summary.congestion)
    if len(summary.limits):
        print_table(f"Limits that bind, {scenario.currency}/MWh", summary.limits.head(_MOST_UNITS))
    if len(summary.searches):
        print_table("Block and complex orders", summary.searches)
    print_table("Imbalance", _first_rows(summary.imbalance))
    print_table(f"The whole market, {scenario.currency}", summary.system)
    # A terminal is narrow, so these are shown only where they say something.
    idle = [] if scenario.fuels else ["co2_t"]
    idle += [] if scenario.fleet.commits.any() else ["starts"]
    print_table(f"Profit by type, {scenario.currency}", summary.by_type.drop(columns=idle))
    units = summary.by_unit.drop(columns=idle).sort_values("profit", ascending=False)
    shown = (
        "unit" if len(units) <= _MOST_UNITS else f"unit, the best {_MOST_UNITS} of {len(units):,}"
    )
    print_table(f"Profit by {shown}, {scenario.currency}", units.head(_MOST_UNITS))
    if len(summary.payments):
        print_table(
            f"Who paid whom, by kind, {scenario.currency}", _by_kind(summary.payments), money
        )
        print_table(
            f"Net by account, {scenario.currency}; positive receives",
            _by_account(summary.payments),
            money,
        )
    print_table("Gate timing", summary.gates)


def print_statement(scenario: Scenario, postings: pd.DataFrame, *, as_csv: bool) -> None:
    lines = with_exact_amounts(postings, scenario.decimals)
    if as_csv:
        write_csv(lines, sys.stdout)
        return
    print(
        f"Amounts in {scenario.currency}: quantity x rate, rounded, plus offset. Positive receives."
    )
    cells = lines.astype(object).where(lines.notna(), "").astype(str)
    for name in ("quantity", "rate", "offset"):
        cells[name] = lines[name].map(lambda number: f"{number:.15g}")
    columns = [[str(name), *column] for name, column in cells.items()]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )
    totals = postings.groupby("kind")["amount_minor"].sum()
    totals["total"] = totals.sum()
    print()
    print_table("Totals", totals.to_frame("amount"), partial(in_currency, scenario))


def print_totals(scenario: Scenario, totals: pd.DataFrame, *, as_csv: bool) -> None:
    lines = with_exact_amounts(totals, scenario.decimals)
    if as_csv:
        write_csv(lines, sys.stdout)
        return
    title = f"Amounts in {scenario.currency}. Positive receives."
    print_table(title, lines.set_index(lines.columns[0]))
    print(f"Total: {in_currency(scenario, int(totals['amount_minor'].sum()))}")


def print_gains(old: RecordedRun, new: RecordedRun) -> None:
    before, after = (
        payments(run)
        .sum(axis=1)
        .map(lambda minor, run=run: Decimal(int(minor)).scaleb(-run.scenario.decimals))
        for run in (old, new)
    )
    both = pd.DataFrame({"before": before, "after": after}).fillna(0)
    both["gain"] = both["after"] - both["before"]
    changed = both[both["gain"] != 0].sort_values("gain", ascending=False)
    if len(changed):
        print_table(f"Who gains and who loses, {new.scenario.currency}", changed, "{:,}".format)
    else:
        print("No account gains or loses.")
    print(f"Run folder: {new.place()}")


def _first_rows(by_zone: pd.DataFrame, most: int = _MOST_ZONES) -> pd.DataFrame:
    """The report has them all."""
    if len(by_zone) <= most:
        return by_zone
    return by_zone.head(most).rename_axis(f"first {most} of {len(by_zone):,}")


def _by_kind(payments: pd.DataFrame) -> pd.DataFrame:
    """The clearing account only passes money on, so what it keeps shows as congestion rent."""
    payments = payments.drop("operator:clearing", errors="ignore")
    ours = payments.index.str.startswith("participant:")
    return pd.DataFrame(
        {
            "participants paid": -payments[ours].clip(upper=0).sum(),
            "participants got": payments[ours].clip(lower=0).sum(),
            "operator and support got": payments[~ours].sum(),
        }
    )


def _by_account(payments: pd.DataFrame) -> pd.DataFrame:
    """The largest payers and receivers, the rest in one row, and every other account."""
    net = payments.sum(axis=1).sort_values()
    ours = net.index.str.startswith("participant:")
    parties = net[ours]
    if len(parties) > 2 * _MOST_PARTIES + 1:
        rest = parties.iloc[_MOST_PARTIES:-_MOST_PARTIES]
        middle = pd.Series({f"{len(rest)} other participants": rest.sum()})
        parties = pd.concat([parties.iloc[:_MOST_PARTIES], middle, parties.iloc[-_MOST_PARTIES:]])
    return pd.DataFrame({"net": pd.concat([parties, net[~ours].sort_index()])})
