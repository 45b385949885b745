"""`export --to csv`: a file for each table."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import pandas as pd

from gateclock.formats.csv_out import claim_for_tables, write_tables
from gateclock.formats.runs.folder import RunFolder
from gateclock.formats.runs.frames import to_frame
from gateclock.formats.runs.schema import TABLES


def export_csv(run: RunFolder, out: Path) -> None:
    claim_for_tables(out, TABLES)
    write_tables(out, {name: _days(run, name) for name in TABLES})


def _days(run: RunFolder, name: str) -> Iterator[pd.DataFrame]:
    for day in run.days:
        frame = to_frame(run.read_day(day, name))
        if name == "ledger":
            minor = frame.pop("amount_minor").tolist()
            amounts = [Decimal(each).scaleb(-run.scenario.decimals) for each in minor]
            frame["amount"] = pd.Series(amounts, dtype=object)
        yield frame
