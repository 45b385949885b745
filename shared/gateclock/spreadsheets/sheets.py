"""A file's rows: of a text file, split at the separator that fits, or of a workbook's sheet."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from gateclock.domain.errors import InputError
from gateclock.spreadsheets.header import HEAD_ROWS, Column, Row, find_header

_SEPARATORS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_HEAD_CHARACTERS = 1_000_000


class Sheet(NamedTuple):
    """Every row, empty ones too, with the line it starts on. A workbook has no `separator`."""

    name: str
    rows: Iterator[tuple[int, Row]]
    separator: str | None
    text: str = ""


def text_sheet(text: str, name: str, columns: Sequence[Column]) -> Sheet:
    if declared := _SEP_LINE.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text, candidate, columns))
    return Sheet(name, _rows(text, name, separator), separator, text)


def _fit(text: str, separator: str, columns: Sequence[Column]) -> tuple[int, ...]:
    lines = text[:_HEAD_CHARACTERS].split("\n", HEAD_ROWS)[:HEAD_ROWS]
    try:
        head = list(
            islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD_ROWS)
        )
    except csv.Error:
        return ()
    header = find_header(head, columns)
    return header.score if header else ()


def _rows(text: str, name: str, separator: str) -> Iterator[tuple[int, Row]]:
    if separator in '" ':
        raise InputError(f"{name}, line 1: {separator!r} cannot separate cells; use , or ;")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A quote that is never closed takes in the rest of the file, last line end included.
            if reader.line_num > line and row[-1].count("\n") and _is_open(text, row[-1]):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{name}, line {line}: a cell runs on and on; close its quote ("), or shorten it'
        ) from None


def _is_open(text: str, cell: str) -> bool:
    return text.endswith('"' + cell.replace('"', '""'))
