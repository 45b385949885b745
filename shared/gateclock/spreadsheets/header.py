"""Find a table's header among its first rows, and tell which column is which."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from gateclock.spreadsheets.measures import measure_of

# A cell of a workbook may be a number; a cell of a text file never is.
Cell = str | float
Row = Sequence[Cell]

HEAD_ROWS = 100
_BRACKETS = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]\W*")
_BARE_UNITS = {"power": "mw", "energy": "mw", "price": "price"}
_MAX_TITLE = 200


class Column(NamedTuple):
    """A column that a reader looks for. `aliases` count only where `name` is not there."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    numeric: bool = False


class Title(NamedTuple):
    """A header cell as written, its name in one spelling, and the unit that it gives."""

    text: str
    key: str
    unit: str


class Header(NamedTuple):
    """A row that may be a table's header.

    `row` counts from 0. `found` has the positions that match each column best.
    Of two rows, the one with the higher `score` is more likely the header.
    """

    row: int
    titles: list[Title]
    found: dict[str, list[int]]
    score: tuple[int, ...]


def text_of(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def key_of(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=4096)
def title_of(text: str) -> Title:
    """
    >>> [title_of(text)[1:] for text in ("Price (EUR/MWh)", "volume_kw", "GW", "From zone")]
    [('price', 'EUR/MWh'), ('volume', 'kw'), ('mw', 'GW'), ('fromzone', '')]
    """
    text = unicodedata.normalize("NFC", text)
    plain = " ".join(unicodedata.normalize("NFKC", text[:_MAX_TITLE]).split())
    if (measure := measure_of(plain)) and measure.quantity in _BARE_UNITS and len(plain) > 1:
        return Title(text, _BARE_UNITS[measure.quantity], plain)
    if brackets := _BRACKETS.fullmatch(plain):
        before, unit = title_of(brackets[1].strip()), brackets[2].strip()
        if before.unit and before.key == "mw" and measure_of(unit):
            return Title(text, before.key, unit)
        return Title(text, before.key, " ".join(filter(None, (before.unit, unit))))
    for gap in re.finditer("[ _,/]+", plain):
        # One letter is more often part of a name, as in `unit_c`, than cents or watts.
        unit = plain[gap.end() :]
        if gap.start() and (len(unit) > 1 or not unit.isalpha()) and measure_of(unit):
            return Title(text, key_of(plain[: gap.start()]), unit)
    return Title(text, key_of(plain), "")


def find_header(head: Sequence[Row], columns: Sequence[Column]) -> Header | None:
    """The row that names the most of the columns; of equals the likeliest, and then the first."""
    texts = {number: list(map(text_of, row)) for number, row in enumerate(head)}
    filled = [number for number, row in texts.items() if any(row)]
    shapes = [_shape(texts[number]) for number in filled]
    best = None
    for place, (number, shape) in enumerate(zip(filled, shapes, strict=True)):
        titles = list(map(title_of, texts[number]))
        found = _places_by_column(titles, columns)
        neighbours = shapes[max(0, place - 1) : place] + shapes[place + 1 : place + 2]
        if "0" in shape and (shape in neighbours or (shape[0] == "0" and not found)):
            continue
        # A row of units may stand between the header and the numbers.
        below = shapes[place + 1 : place + 3]
        score = (
            len(found),
            not titles[0].text.startswith("#"),
            len(shape) > 1,
            any("0" in lower_shape and len(lower_shape) == len(shape) for lower_shape in below),
            "0" not in shape,
            sum(bool(title.text) for title in titles),
        )
        if best is None or score > best.score:
            best = Header(number, titles, found, score)
        if len(found) > 2 and all(column.name in found for column in columns if column.required):
            break
    return best


def _places_by_column(titles: list[Title], columns: Sequence[Column]) -> dict[str, list[int]]:
    """A title that is a column's whole name is no other's: `initial_mw` is not `initial` in MW."""
    names = {key_of(column.name): column.name for column in columns}
    owners = [names.get(key_of(title.text)) for title in titles]
    found = {
        column.name: [n for n in places_of(titles, column) if owners[n] in (None, column.name)]
        for column in columns
    }
    return {name: places for name, places in found.items() if places}


def _shape(texts: list[str]) -> str:
    """A letter for each cell: `0` if it starts with a digit, `a` for other text, or a space."""
    return "".join("0" if text[:1].isdigit() else "a" if text else " " for text in texts).rstrip()


def places_of(titles: list[Title], column: Column) -> list[int]:
    for names in ((column.name,), column.aliases):
        keys = {key_of(name) for name in names}
        if places := [
            place for place, title in enumerate(titles) if keys & {title.key, key_of(title.text)}
        ]:
            return places
    return []


def is_units_row(row: Row, text_places: Collection[int]) -> bool:
    """Whether a row gives the columns' units.

    It has known units, or else words that stand only under numbers, which must not pass unread.
    """
    texts = {place: text for place, cell in enumerate(row) if (text := text_of(cell)).strip("-–")}
    if any(map(measure_of, texts.values())) and all(
        measure_of(text) or text[0] + text[-1] in ("()", "[]") for text in texts.values()
    ):
        return True
    has_digits = any(letter.isdigit() for text in texts.values() for letter in text)
    return bool(text_places) and texts.keys().isdisjoint(text_places) and not has_digits


def is_titled(title: Title, column: Column) -> bool:
    return bool(places_of([title], column))


def looks_like(title: Title, column: Column) -> bool:
    """Whether an unknown title is a slip of the fingers away from a column's."""
    return any(
        title.key[:1] == key[:1]
        and (
            sorted(title.key) == sorted(key) or SequenceMatcher(None, title.key, key).ratio() >= 0.8
        )
        for key in map(key_of, (column.name, *column.aliases[:1]))
    )
