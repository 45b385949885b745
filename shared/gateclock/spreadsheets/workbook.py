"""The rows of an xlsx workbook's sheet, and the table in any other zip file."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from gateclock.domain.errors import InputError, suggest
from gateclock.spreadsheets.header import HEAD_ROWS, Cell, Column, Row, find_header, key_of
from gateclock.spreadsheets.settings import setting
from gateclock.spreadsheets.sheets import Sheet
from gateclock.spreadsheets.text import MB

MAX_UNPACKED_BYTES = 1000 * MB
# Sheets pack about tenfold. Far beyond that, a file is built to exhaust memory.
MAX_PACKING = 200
_MAX_SHEET_ROWS = 2**20


def workbook_sheet(
    content: bytes, name: str, columns: Sequence[Column], sheet: str | None
) -> Sheet:
    from openpyxl import load_workbook

    with _reading(name):
        _check_size(content, name)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    sheets = {worksheet.title: worksheet for worksheet in book.worksheets}
    title = _named(sheets, sheet, name) if sheet else _fitting(sheets, columns, name)
    label = f"{name}, sheet {title!r}" if len(sheets) > 1 else name
    return Sheet(label, _rows(sheets[title], name), None)


def packed_table(content: bytes, name: str, chosen: str | None) -> bytes | None:
    """The one file in a zip, or the `chosen` one. None if the zip is a workbook."""
    with _reading(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        if {"[Content_Types].xml", "mimetype"}.intersection(names := archive.namelist()):
            return None
        _check_size(content, name)
        files = [file for file in names if not re.search(r"/$|(^|/)(\.|__MACOSX)", file)]
        tables = [file for file in files if re.search(r"(?i)\.(csv|tsv|xlsx)$", file)] or files
        if chosen:
            return archive.read(_named(dict.fromkeys(tables), chosen, name))
        if len(tables) != 1:
            listed = ", ".join(map(repr, tables[:12])) or "no file"
            raise InputError(f"{name}: holds {listed}; choose one table with {setting('sheet')}")
        return archive.read(tables[0])


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        # openpyxl warns of styles and extensions that it drops, none of which holds a value.
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl with any type of error.
        raise InputError(
            f"{name}: is no readable xlsx workbook or zip ({error}); save it as xlsx or CSV"
        ) from None


def _check_size(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > min(MAX_UNPACKED_BYTES, max(10 * MB, MAX_PACKING * len(content))):
        raise InputError(
            f"{name}: unpacks to {unpacked // MB} MB, past the limit of "
            f"{MAX_UNPACKED_BYTES // MB} MB or {MAX_PACKING} times its size; save it as CSV"
        )


def _named(sheets: dict[str, Any], sheet: str, name: str) -> str:
    numbered = {str(number): title for number, title in enumerate(sheets, 1)}
    known = numbered | {key_of(title): title for title in sheets}
    if title := sheet if sheet in sheets else known.get(key_of(sheet)):
        return title
    raise InputError(f"{name}: has no sheet {sheet!r}; {suggest(sheet, sheets)}")


def _fitting(sheets: dict[str, Any], columns: Sequence[Column], name: str) -> str:
    """The one visible sheet that has the columns."""
    required = {column.name for column in columns if column.required}
    fits = {}
    for title, sheet in sheets.items():
        header = find_header([row for _, row in islice(_rows(sheet, name), HEAD_ROWS)], columns)
        if header and sheet.sheet_state == "visible":
            fits[title] = len(required & set(header.found)) if required else min(1, header.score[0])
    best = [title for title, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and fits[best[0]] >= len(required):
        raise InputError(
            f"{name}: the sheets {', '.join(map(repr, best))} could each be the table; "
            f"choose one with {setting('sheet')}"
        )
    if not sheets:
        raise InputError(f"{name}: has no sheet of cells; give a workbook with a table")
    return (best or list(sheets))[0]


def _rows(sheet: Any, name: str) -> Iterator[tuple[int, Row]]:
    # Some programs write a wrong size for the sheet, which would cut it short.
    sheet.reset_dimensions()
    rows = enumerate(islice(sheet.iter_rows(), _MAX_SHEET_ROWS), 1)
    while True:
        with _reading(name):
            part = [(line, [_cell(cell) for cell in row]) for line, row in islice(rows, HEAD_ROWS)]
        if not part:
            return
        yield from part


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value)
    if isinstance(value, datetime):
        # Days are stored as floats, so a column filled by adding hours drifts off the second.
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    # A spreadsheet shows 15 digits. What its formulas leave beyond those is noise.
    return float(f"{value:.15g}")
