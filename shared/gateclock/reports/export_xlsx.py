"""`export --to xlsx`: a sheet for each table, in which text is never a formula."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from gateclock.economics.tables import DERIVED
from gateclock.runs.folder import RunFolder
from gateclock.runs.frames import to_frame
from gateclock.runs.tables.catalog import TABLES
from gateclock.spreadsheets.csv_out import iso_times

# A workbook is XML, which has no way to write these. openpyxl knows only the first of the ranges.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS = 2**20 - 1
# A cell holds 32,767 characters, and a bid's JSON may have more. The CSV export has it.
_LEFT_OUT = ("amount_minor", "bid")


def export_xlsx(run: RunFolder, out: Path) -> None:
    """A table too long for one sheet goes on in `ledger 2`, and so on."""
    workbook = Workbook(write_only=True)
    for name in TABLES:
        columns = [column for column in run.empty(name).column_names if column not in _LEFT_OUT]
        days = (to_frame(run.read_day(day, name, columns)) for day in run.days)
        _add_table(workbook, name, columns, days)
    for name, derived in DERIVED.items():
        _add_table(workbook, name, list((table := derived.build(run)).columns), [table])
    workbook.save(out)


def _add_table(
    workbook: Workbook, name: str, columns: list[str], parts: Iterable[pd.DataFrame]
) -> None:
    sheet = _new_sheet(workbook, name, columns)
    for number, row in enumerate(_rows(parts)):
        if number and not number % _SHEET_ROWS:
            sheet = _new_sheet(workbook, f"{name} {number // _SHEET_ROWS + 1}", columns)
        sheet.append([_text(sheet, cell) if isinstance(cell, str) else cell for cell in row])


def _new_sheet(workbook: Workbook, title: str, columns: list[str]) -> Any:
    sheet = workbook.create_sheet(title)
    sheet.freeze_panes = "A2"
    sheet.sheet_format.defaultColWidth = 16
    sheet.append(columns)
    return sheet


def _rows(parts: Iterable[pd.DataFrame]) -> Iterator[tuple[Any, ...]]:
    for frame in parts:
        for column in frame.columns[
            [isinstance(dtype, pd.DatetimeTZDtype) for dtype in frame.dtypes]
        ]:
            frame[column] = iso_times(frame[column])  # A spreadsheet's times have no offset.
        yield from (
            frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        )


def _text(sheet: Any, text: str) -> Any:
    text = _NOT_IN_XML.sub("\ufffd", text)
    if not text.startswith(("=", "#")):
        return text or None
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    return cell
