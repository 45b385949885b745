"""The rows below a table's header that hold something, gathered into columns."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.errors import InputError
from gateclock.spreadsheets import bulk
from gateclock.spreadsheets.bulk import Coded
from gateclock.spreadsheets.header import Cell, Row, key_of, text_of
from gateclock.spreadsheets.sheets import Sheet

Line = tuple[int, Row]

MAX_ROWS = 10_000_000
MAX_CELLS = 200_000_000
# Few enough rows at a time that they die young, which spares the garbage collector.
_PART_ROWS = 256
_FOOTNOTE_WORDS = 8
TOTALS = frozenset(
    {
        "total",
        "totals",
        "sum",
        "grandtotal",
        "tổng",
        "tổngcộng",
        "合計",
        "gesamt",
        "summe",
        "insgesamt",
    }
)


def in_bulk(
    sheet: Sheet, first: Line, width: int, places: dict[str, int]
) -> tuple[Ints, Coded] | None:
    if not sheet.separator or len(sheet.text) < bulk.LEAST_CHARACTERS:
        return None
    first_line, place = first[0], _first_digit(first[1])
    body = sheet.text.split("\n", first_line - 1)[-1].rstrip("\n")
    rows = body.count("\n") + 1
    _check_size(rows, places, sheet.name)
    last = body.rpartition("\n")[2].replace('"', "").split(sheet.separator)
    if _is_totals(last) or _is_text(last, place):
        return None
    cells = bulk.split_regular(body, sheet.separator, width, places)
    return (np.arange(first_line, first_line + rows), cells) if cells else None


def _check_size(rows: int, places: dict[str, int], name: str) -> None:
    if rows > (most := min(MAX_ROWS, MAX_CELLS // max(1, len(places)))):
        raise InputError(f"{name}: has more than the limit of {most:,} rows; split it")


def filled(sheet: Sheet, rows: Iterator[Line], width: int) -> Iterator[Line]:
    """The rows that hold something, each of the header's width, but no last totals or footnote."""
    held = None
    for line, row in rows:
        if len(row) != width or not row[0] or row[0] in (" ", "\t", "\xa0"):
            texts = [text for cell in row if (text := text_of(cell))]
            if texts in ([], ["```"]):
                continue
            if sheet.separator == "," and any(map(text_of, row[width:])):
                raise InputError(
                    f"{sheet.name}, line {line}: has more cells than the header's {width}; "
                    "put quotes around a number or name that holds a comma, or name the column"
                )
            row = [*row[:width], *[""] * (width - len(row))]
        if held:
            yield held
        held = line, row
    if held and not (_is_totals(held[1]) or _is_footnote(held[1])):
        yield held


def _is_totals(row: Row) -> bool:
    label, *rest = [text for cell in row if (text := text_of(cell))] or [""]
    return key_of(label) in TOTALS and not any(text[0].isalpha() for text in rest)


def _is_footnote(row: Row) -> bool:
    """A sentence alone in a row of several columns."""
    first, *others = map(text_of, row)
    return len(others) > 1 and not any(others) and len(first.split()) >= _FOOTNOTE_WORDS


def collect(rows: Iterator[Line], places: dict[str, int], name: str) -> tuple[Ints, Coded]:
    """Each column as its distinct cells, and each row's number among them."""
    numbering = {column: defaultdict[Cell, int](count().__next__) for column in places}
    codes: dict[str, list[int]] = {column: [] for column in places}
    lines: list[int] = []
    while part := list(islice(rows, _PART_ROWS)):
        numbers, cells = zip(*part, strict=True)
        lines += numbers
        _check_size(len(lines), places, name)
        columns = list(zip(*cells, strict=True))
        for column, place in places.items():
            codes[column] += map(numbering[column].__getitem__, columns[place])
    return np.array(lines, dtype=np.int64), {
        column: (np.array(codes.pop(column), dtype=np.int64), list(numbering[column]))
        for column in places
    }


def above_legend(rows: Iterator[Line], legend: list[Row]) -> Iterator[Line]:
    """Last rows with no digit where the first row has its first are a legend, and go there."""
    place, held = None, []
    for line, row in rows:
        place = _first_digit(row) if place is None else place
        held.append((line, row))
        if not _is_text(row, place):
            yield from held
            held.clear()
    legend.extend(row for _, row in held)


def _first_digit(row: Row) -> int | None:
    return next((place for place, cell in enumerate(row) if text_of(cell)[:1].isdigit()), None)


def _is_text(row: Row, place: int | None) -> bool:
    if place is None:
        return False
    return place >= len(row) or not text_of(row[place]).lstrip("-+.")[:1].isdigit()
