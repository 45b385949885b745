"""What every study does: play variants of a scenario, test claims, and write tables and a page."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gateclock.api import Run
from gateclock.domain.scenario import Scenario
from gateclock.engine.simulation import Simulation
from gateclock.loading import load_scenario
from gateclock.reports.page import Section, write_page
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.recording import record_days
from gateclock.spreadsheets.csv_out import write_tables
from gateclock_tools.progress_bar import progress_of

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
    memory = RunInMemory(scenario)
    days = Simulation(scenario).days()
    record_days(memory, progress_of(days, len(scenario.calendar.days), label) if label else days)
    tables = {name: Run(memory)[name] for name in _TABLES}
    ledger, owner = tables["ledger"], {member.name: member.account for member in scenario.roster}
    return tables | {"ledger": ledger[ledger["account"] == ledger["unit"].map(owner)]}


def write_study(study: Study, out: Path) -> Path:
    claims = pd.DataFrame(
        [
            {"claim": claim.text, "verdict": claim.verdict, "evidence": claim.evidence}
            for claim in study.claims
        ]
    )
    write_tables(
        out, {name: [table] for name, table in (study.tables | {"claims": claims}).items()}
    )
    sections: list[Section] = [("The paper's claims, on our data", claims), *study.sections]
    sections.append(("Where we depart from the paper", *study.departures))
    return write_page(out / "index.html", study.title, study.source, sections)
