"""Read a file into a `Table`: find the header, and keep the rows below it that hold something."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count, islice
from pathlib import Path

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.errors import InputError
from gateclock.tables import bulk
from gateclock.tables.bulk import Coded
from gateclock.tables.header import (
    HEAD_ROWS,
    Cell,
    Column,
    Header,
    Row,
    Title,
    find_header,
    is_units_row,
    key_of,
    looks_like,
    text_of,
)
from gateclock.tables.settings import DEFAULT_FORMAT, TableFormat, setting
from gateclock.tables.sheets import Sheet, text_sheet
from gateclock.tables.table import Cells, Table
from gateclock.tables.text import MB, decode, read_bytes
from gateclock.tables.workbook import workbook_sheet

MAX_BYTES = 500 * MB
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
# Few enough rows at a time that they die young, which spares the garbage collector.
_PART_ROWS = 256
_TOTALS = frozenset({"total", "totals", "sum", "grandtotal", "tổng", "tổngcộng", "合計"})


def read_table(
    path: Path,
    columns: Sequence[Column],
    fmt: TableFormat = DEFAULT_FORMAT,
    *,
    name: str | None = None,
    others: bool = False,
) -> Table:
    """Messages call the file `name`. With `others`, unknown columns are kept, by their titles."""
    sheet, notes = _open(path, name or str(path), columns, fmt)
    head = list(islice(sheet.rows, HEAD_ROWS))
    header = find_header([row for _, row in head], columns)
    if header is None:
        names = ", ".join(each.name for each in columns if each.required) or "the columns' names"
        empty = not any(text_of(cell) for _, row in head for cell in row)
        cause = "is empty" if empty else f"has no header in its first {HEAD_ROWS} lines"
        raise InputError(f"{sheet.name}: {cause}; start it with a line of {names}")
    where = f"{sheet.name}, {'line' if sheet.separator else 'row'} {head[header.row][0]}"
    places = _places(header, columns, where, others=others)
    titles, body = header.titles, head[header.row + 1 :]
    texts = {
        each.name: places[each.name] for each in columns if each.name in places and not each.numeric
    }
    if body and is_units_row(body[0][1], texts.values()):
        titles, body = _with_units(titles, body[0][1], where), body[1:]
    width = max(place for place, title in enumerate(titles) if title.text) + 1
    lines, cells = (body and _in_bulk(sheet, body[0][0], width, places)) or _collect(
        _filled(sheet, chain(body, sheet.rows), width), places, sheet.name
    )
    if not len(lines):
        raise InputError(f"{where}: no rows follow the header; add at least one")
    kept = {
        column: Cells(titles[place], place, column not in texts, *cells[column])
        for column, place in places.items()
    }
    read = set(places.values())
    if unread := [
        each.text for place, each in enumerate(titles) if each.text and place not in read
    ]:
        names = ", ".join(repr(each[:40]) for each in unread[:12])
        notes.append(f"{sheet.name}: ignores {names}; only known columns are read")
    return Table(sheet.name, lines, kept, fmt, sheet.separator, notes)


def _open(
    path: Path, name: str, columns: Sequence[Column], fmt: TableFormat
) -> tuple[Sheet, list[str]]:
    content = read_bytes(path, name, MAX_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return workbook_sheet(content, name, columns, fmt.sheet), []
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old or locked workbook; save it as plain xlsx or CSV")
    remedy = f"save the file as UTF-8, or name its code page with {setting('encoding')}"
    text, guessed = decode(content, name, fmt.encoding, remedy)
    note = f"{name}: is not UTF-8, and was read as {guessed}; if names look wrong, {remedy}"
    return text_sheet(text, name, columns), [note] if guessed else []


def _places(
    header: Header, columns: Sequence[Column], where: str, *, others: bool
) -> dict[str, int]:
    titles, found = header.titles, dict(header.found)
    if len(titles) > MAX_COLUMNS:
        raise InputError(f"{where}: has more than the limit of {MAX_COLUMNS:,} columns; split it")
    taken = set(chain(*found.values()))
    unknown = {place: each for place, each in enumerate(titles) if each.text and place not in taken}
    problems = []
    for column in (each for each in columns if each.name not in found):
        typo = next((each.text for each in unknown.values() if looks_like(each, column)), None)
        if typo and (column.required or not others):
            problems.append(f"the column {typo!r} is unknown; did you mean {column.name!r}?")
        elif column.required:
            needed = ", ".join(each.name for each in columns if each.required)
            present = ", ".join(repr(each.text[:40]) for each in titles[:12] if each.text)
            problems.append(f"no column {column.name!r}; it needs {needed}, and has {present}")
    if others:
        for place, title in unknown.items():
            found.setdefault(title.text, []).append(place)
    for name, places in found.items():
        if len(places) > 1:
            both = " and ".join(f"{place + 1} ({titles[place].text!r})" for place in places[:2])
            problems.append(f"the columns {both} are both {name!r}; keep one")
    if problems:
        raise InputError("\n".join(f"{where}: {problem}" for problem in problems))
    return {name: places[0] for name, places in found.items()}


def _with_units(titles: list[Title], row: Row, where: str) -> list[Title]:
    merged = list(titles)
    for place, (title, cell) in enumerate(zip(titles, row, strict=False)):
        if unit := text_of(cell).strip("()[]-– "):
            # `mw` is the column's own name, so a row of units may overrule it.
            if title.unit and key_of(title.unit) not in (key_of(unit), key_of(title.text)):
                raise InputError(f"{where}: {title.text!r} has {unit!r} below it; give one unit")
            merged[place] = title._replace(unit=unit)
    return merged


def _in_bulk(
    sheet: Sheet, first_line: int, width: int, places: dict[str, int]
) -> tuple[Ints, Coded] | None:
    if not sheet.separator or len(sheet.text) < bulk.LEAST_CHARACTERS:
        return None
    body = sheet.text.split("\n", first_line - 1)[-1].rstrip("\n")
    rows = body.count("\n") + 1
    _check_size(rows, places, sheet.name)
    if _is_totals(body.rpartition("\n")[2].replace('"', "").split(sheet.separator)):
        return None
    cells = bulk.split_regular(body, sheet.separator, width, places)
    return (np.arange(first_line, first_line + rows), cells) if cells else None


def _check_size(rows: int, places: dict[str, int], name: str) -> None:
    if rows > (most := min(MAX_ROWS, MAX_CELLS // max(1, len(places)))):
        raise InputError(f"{name}: has more than the limit of {most:,} rows; split it")


def _filled(sheet: Sheet, rows: Iterator[tuple[int, Row]], width: int) -> Iterator[tuple[int, Row]]:
    """The rows that hold something, each of the header's width, without a last row of totals."""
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
    if held and not _is_totals(held[1]):
        yield held


def _is_totals(row: Row) -> bool:
    label, *rest = [text for cell in row if (text := text_of(cell))] or [""]
    return key_of(label) in _TOTALS and not any(text[0].isalpha() for text in rest)


def _collect(
    rows: Iterator[tuple[int, Row]], places: dict[str, int], name: str
) -> tuple[Ints, Coded]:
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
