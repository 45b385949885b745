"""What every study does: play variants of a scenario, test claims, and write tables and a page."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd
from rich.console import Console
from rich.progress import track

from gateclock.domain.scenario import Scenario
from gateclock.loading import load_scenario
from gateclock.replay import play
from gateclock.reports.page import Section, write_page
from gateclock.runs.frames import to_frame
from gateclock.runs.rows import day_tables
from gateclock.tables.csv_out import write_tables

T = TypeVar("T")

_TABLES = ("prices", "awards", "balancing", "ledger")


class Claim(NamedTuple):
    text: str
    holds: bool
    evidence: str

    @property
    def verdict(self) -> str:
        return "holds" if self.holds else "does not hold"


class Study(NamedTuple):
    title: str
    source: str
    tables: dict[str, pd.DataFrame]
    claims: list[Claim]
    sections: list[Section]
    departures: list[str]


def keys_of(name: str) -> dict[str, Any]:
    """A bundled scenario as plain data, for a study to vary."""
    return load_scenario(name).scenario.model_dump(mode="json")


def played(keys: dict[str, Any], label: str | None = None) -> dict[str, pd.DataFrame]:
    """A run's tables. The ledger has only what each unit's owner gets for it."""
    scenario = Scenario.model_validate(keys)
    records = play(scenario)
    steps = progress(scenario.calendar.days, label) if label else scenario.calendar.days
    days = [day_tables(scenario, next(records), _TABLES) for _ in steps]
    tables = {
        name: pd.concat([to_frame(day[name]) for day in days], ignore_index=True)
        for name in _TABLES
    }
    ledger, owner = tables["ledger"], {each.name: each.account for each in scenario.roster}
    return tables | {"ledger": ledger[ledger["account"] == ledger["unit"].map(owner)]}


def progress(steps: Sequence[T], label: str) -> Iterator[T]:
    """A bar on a terminal, and a line for each quarter when piped."""
    if (console := Console(stderr=True)).is_terminal:
        yield from track(steps, label, console=console, transient=True)
        return
    for done, step in enumerate(steps, 1):
        yield step
        if (quarters := 4 * done // len(steps)) > 4 * (done - 1) // len(steps):
            print(f"[{'#####' * quarters:<20}] {label}: {done} of {len(steps)}", file=sys.stderr)


def write_study(study: Study, out: Path) -> Path:
    claims = pd.DataFrame(
        [
            {"claim": each.text, "verdict": each.verdict, "evidence": each.evidence}
            for each in study.claims
        ]
    )
    write_tables(
        out, {name: [table] for name, table in (study.tables | {"claims": claims}).items()}
    )
    sections: list[Section] = [("The paper's claims, on our data", claims), *study.sections]
    sections.append(("Where we depart from the paper", *study.departures))
    return write_page(out / "index.html", study.title, study.source, sections)
