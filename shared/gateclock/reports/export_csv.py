"""`export --to csv`: a file for each table."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gateclock.economics.tables import DERIVED
from gateclock.runs.folder import RunFolder
from gateclock.runs.frames import to_frame, with_exact_amounts
from gateclock.runs.tables.catalog import TABLES
from gateclock.spreadsheets.csv_out import claim_for_tables, write_tables


def export_csv(run: RunFolder, out: Path) -> None:
    claim_for_tables(out, [name for name in TABLES if TABLES[name].added == 1], [*TABLES, *DERIVED])
    write_tables(out, {name: _days(run, name) for name in TABLES})
    write_tables(out, {name: [table.build(run)] for name, table in DERIVED.items()})


def _days(run: RunFolder, name: str) -> Iterator[pd.DataFrame]:
    for day in run.days:
        frame = to_frame(run.read_day(day, name))
        yield with_exact_amounts(frame, run.scenario.decimals) if name == "ledger" else frame
