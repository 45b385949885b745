"""Read a file into a `Table`: find its header and its columns."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import chain, islice
from pathlib import Path

from gateclock.domain.book import Ints
from gateclock.domain.errors import InputError, suggest
from gateclock.spreadsheets.bulk import Coded
from gateclock.spreadsheets.header import (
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
from gateclock.spreadsheets.labels import units_in_title
from gateclock.spreadsheets.measures import measure_of
from gateclock.spreadsheets.numbers import parse_number
from gateclock.spreadsheets.rows import Line, above_legend, collect, filled, in_bulk
from gateclock.spreadsheets.settings import DEFAULT_FORMAT, TableFormat, setting
from gateclock.spreadsheets.sheets import Sheet, text_sheet
from gateclock.spreadsheets.table import Cells, Table
from gateclock.spreadsheets.text import MB, decode, is_overruled, read_bytes
from gateclock.spreadsheets.translation import Translation
from gateclock.spreadsheets.workbook import packed_table, workbook_sheet

MAX_BYTES = 500 * MB
MAX_COLUMNS = 20_000
_CELLS_SAMPLED = 20
_FOREIGN_UNIT = re.compile(
    r"(?i)(/|per[ _])(min|km|gj|mmbtu)\b|(?<![a-z])(minutes|rad|ka)\W*$|(?<=\()min(?=\))"
)


def read_table(
    path: Path,
    columns: Sequence[Column],
    fmt: TableFormat = DEFAULT_FORMAT,
    *,
    name: str | None = None,
    others: bool = False,
    translation: Translation | None = None,
) -> Table:
    """Read a text file or a workbook into a `Table` of the given columns.

    Messages call the file `name`. With `others`, unknown columns are kept, by their titles.
    With a `translation`, it is left to the caller to refuse a table that lacks a column.
    """
    if translation:
        columns = translation.sought(columns, name or str(path))
    sheet, notes = _open(path, name or str(path), columns, fmt)
    header, where, _, body = _head(sheet, columns)
    places = _places(header, columns, where, others, translation)
    texts = {
        column.name: places[column.name]
        for column in columns
        if column.name in places and not column.numeric
    }
    titles, body = _with_units(header.titles, body, texts.values(), where)
    for place in {places[c.name] for c in columns if c.numeric and c.name in places}:
        titles[place], note = _with_inner_unit(titles[place])
        notes += [f"{sheet.name}: {note}"] if note else []
    lines, cells = _body(sheet, body, titles, places, where)
    kept = {
        column: Cells(titles[place], place, column not in texts, *cells[column])
        for column, place in places.items()
    }
    read = set(places.values())
    unread = [title.text for place, title in enumerate(titles) if title.text and place not in read]
    if unread and not (translation and translation.columns):
        names = ", ".join(repr(text[:40]) for text in unread[:12])
        notes.append(f"{sheet.name}: ignores {names}; only known columns are read")
    texts_of_header = [title.text for title in titles if title.text]
    table = Table(sheet.name, lines, kept, fmt, sheet.separator, notes, titles=texts_of_header)
    return translation.applied(table, columns) if translation else table


def read_all_columns(path: Path, likely: Sequence[Column], fmt: TableFormat, *, name: str) -> Table:
    """A table of numbers under any titles, which name its columns. `likely` help to find them."""
    sheet, notes = _open(path, name, likely, fmt)
    header, where, above, body = _head(sheet, likely)
    titles, body = _with_units(header.titles, body, list(chain(*header.found.values())), where)
    counts = Counter(title.text for title in titles)
    places = {
        title.text if title.text and counts[title.text] == 1 else f"column {place + 1}": place
        for place, title in enumerate(titles[: _width(titles)])
    }
    legend: list[Row] = []
    lines, cells = _body(sheet, body, titles, places, where, legend)
    kept = {
        column: Cells(titles[place], place, _holds_numbers(cells[column][1]), *cells[column])
        for column, place in places.items()
    }
    joint = sheet.separator or " "
    comments = [joint.join(filter(None, map(text_of, row))) for row in (*above, *legend)]
    return Table(sheet.name, lines, kept, fmt, sheet.separator, notes, list(filter(None, comments)))


def _with_inner_unit(title: Title) -> tuple[Title, str | None]:
    """A title with the unit that stands amid its words, or a note of one that is not ours."""
    if foreign := _FOREIGN_UNIT.search(title.text):
        return title, f"{title.text!r} is read as it stands, not converted from {foreign[0]!r}"
    units = [] if title.unit else units_in_title(title)
    return title._replace(unit=units[0]) if len(units) == 1 else title, None


def _holds_numbers(cells: Sequence[Cell]) -> bool:
    written = map(parse_number, cells[:_CELLS_SAMPLED])
    return any(number.values and (not number.unit or measure_of(number.unit)) for number in written)


def _head(sheet: Sheet, columns: Sequence[Column]) -> tuple[Header, str, list[Row], list[Line]]:
    """The header, its place for messages, the rows above it, and the first rows below it."""
    head = list(islice(sheet.rows, HEAD_ROWS))
    rows = [row for _, row in head]
    header = find_header(rows, columns)
    if header is None:
        names = (
            ", ".join(column.name for column in columns if column.required) or "the columns' names"
        )
        empty = not any(text_of(cell) for row in rows for cell in row)
        cause = "is empty" if empty else f"has no header in its first {HEAD_ROWS} lines"
        raise InputError(f"{sheet.name}: {cause}; start it with a line of {names}")
    where = f"{sheet.name}, {'line' if sheet.separator else 'row'} {head[header.row][0]}"
    if len(header.titles) > MAX_COLUMNS:
        raise InputError(f"{where}: has more than the limit of {MAX_COLUMNS:,} columns; split it")
    return header, where, rows[: header.row], head[header.row + 1 :]


def _width(titles: list[Title]) -> int:
    return max(place for place, title in enumerate(titles) if title.text) + 1


def _body(
    sheet: Sheet,
    first: list[Line],
    titles: list[Title],
    places: dict[str, int],
    where: str,
    legend: list[Row] | None = None,
) -> tuple[Ints, Coded]:
    """The line numbers and the columns of a table's body; text below it goes to any `legend`."""
    width, rows = _width(titles), chain(first, sheet.rows)
    if first and (found := in_bulk(sheet, first[0], width, places)):
        return found
    lines, cells = collect(
        filled(sheet, rows if legend is None else above_legend(rows, legend), width),
        places,
        sheet.name,
    )
    if not len(lines):
        raise InputError(f"{where}: no rows follow the header; add at least one")
    return lines, cells


def _open(
    path: Path, name: str, columns: Sequence[Column], fmt: TableFormat
) -> tuple[Sheet, list[str]]:
    content = read_bytes(path, name, MAX_BYTES)
    if content.startswith(b"PK\x03\x04") and (packed := packed_table(content, name, fmt.sheet)):
        content, fmt = packed, fmt.model_copy(update={"sheet": None})
    if content.startswith(b"PK\x03\x04"):
        return workbook_sheet(content, name, columns, fmt.sheet), []
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old or locked workbook; save it as plain xlsx or CSV")
    remedy = f"save the file as UTF-8, or name its code page with {setting('encoding')}"
    text, guessed = decode(content, name, fmt.encoding, remedy)
    notes = {
        f"is not UTF-8, and was read as {guessed}; if names look wrong, {remedy}": guessed,
        "is text, so `sheet` has no effect": fmt.sheet,
        "is Unicode, so `encoding` has no effect": is_overruled(content, text, fmt.encoding),
    }
    return text_sheet(text, name, columns), [f"{name}: {note}" for note in notes if notes[note]]


def _places(
    header: Header,
    columns: Sequence[Column],
    where: str,
    others: bool,
    translation: Translation | None,
) -> dict[str, int]:
    titles, found = header.titles, dict(header.found)
    taken = set(chain(*found.values()))
    unknown = {
        place: heading
        for place, heading in enumerate(titles)
        if heading.text and place not in taken
    }
    absent = [column for column in columns if column.name not in found]
    typos = {
        column: next((title.text for title in unknown.values() if looks_like(title, column)), None)
        for column in absent
    }
    lacking = [column for column in absent if column.required and not typos[column]]
    # In another tool's table, a title that is like one of ours is no slip.
    is_foreign = translation and (translation.columns or lacking)
    present = [title.text[:40] for title in titles if title.text]
    problems = []
    for column in absent:
        if column.title:
            cause = f"no column {column.title!r}, which the settings name"
            problems.append(f"{cause}; {suggest(column.title, present)}")
        elif typos[column] and (column.required or not others) and not is_foreign:
            cause = f"the column {typos[column]!r} is unknown"
            problems.append(f"{cause}; did you mean {column.name!r}?")
        elif column in lacking and not translation:
            needed = ", ".join(wanted.name for wanted in columns if wanted.required)
            listed = ", ".join(map(repr, present[:12]))
            problems.append(f"no column {column.name!r}; it needs {needed}, and has {listed}")
    if others:
        for place, title in unknown.items():
            found.setdefault(title.text, []).append(place)
    for name, places in found.items():
        if len(places) > 1:
            both = " and ".join(f"{place + 1} ({titles[place].text!r})" for place in places[:2])
            remedy = "keep one, or choose with `columns`" if translation else "keep one"
            problems.append(f"the columns {both} are both {name!r}; {remedy}")
    if problems:
        raise InputError("\n".join(f"{where}: {problem}" for problem in problems))
    return {name: places[0] for name, places in found.items()}


def _with_units(
    titles: list[Title], body: list[Line], text_places: Collection[int], where: str
) -> tuple[list[Title], list[Line]]:
    """Takes a row of units, if there is one, from the body into the titles."""
    if not body or not is_units_row(body[0][1], text_places):
        return titles, body
    merged = list(titles)
    for place, (title, cell) in enumerate(zip(titles, body[0][1], strict=False)):
        if unit := text_of(cell).strip("()[]-– "):
            # `mw` is the column's own name, so a row of units may overrule it.
            if title.unit and key_of(title.unit) not in (key_of(unit), key_of(title.text)):
                raise InputError(f"{where}: {title.text!r} has {unit!r} below it; give one unit")
            merged[place] = title._replace(unit=unit)
    return merged, body[1:]
