"""Find a table's header among its first rows, and tell which column is which."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from gateclock.tables.measures import measure_of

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
    """`row` counts from 0. `found` has the positions that match each column best."""

    row: int
    titles: list[Title]
    found: dict[str, list[int]]

    @property
    def score(self) -> tuple[int, int]:
        return len(self.found), sum(bool(title.text) for title in self.titles)


def text_of(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def key_of(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=4096)
def title_of(text: str) -> Title:
    """
    >>> [title_of(each)[1:] for each in ("Price (EUR/MWh)", "volume_kw", "GW", "From zone")]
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
    """The row that names the most of the columns; of equals the widest, and then the first."""
    best = None
    for number, row in enumerate(head):
        titles = [title_of(text_of(cell)) for cell in row]
        found = {each.name: places for each in columns if (places := _places(titles, each))}
        header = Header(number, titles, found)
        is_data = not found and any(title.text[:1].isdigit() for title in titles)
        if header.score[1] and not is_data and (best is None or header.score > best.score):
            best = header
        if len(found) > 2 and all(each.name in found for each in columns if each.required):
            break
    return best


def _places(titles: list[Title], column: Column) -> list[int]:
    for names in ((column.name,), column.aliases):
        keys = {key_of(name) for name in names}
        if places := [
            place for place, title in enumerate(titles) if keys & {title.key, key_of(title.text)}
        ]:
            return places
    return []


def is_units_row(row: Row, text_places: Collection[int]) -> bool:
    """Known units, or else words that stand only under numbers: those must not pass unread."""
    texts = {place: text for place, cell in enumerate(row) if (text := text_of(cell)).strip("-–")}
    if any(map(measure_of, texts.values())) and all(
        measure_of(text) or text[0] + text[-1] in ("()", "[]") for text in texts.values()
    ):
        return True
    has_digits = any(letter.isdigit() for text in texts.values() for letter in text)
    return bool(text_places) and texts.keys().isdisjoint(text_places) and not has_digits


def is_titled(title: Title, column: Column) -> bool:
    return bool(_places([title], column))


def looks_like(title: Title, column: Column) -> bool:
    """Whether an unknown title is a slip of the fingers away from a column's."""
    return any(
        title.key[:1] == key[:1]
        and (
            sorted(title.key) == sorted(key) or SequenceMatcher(None, title.key, key).ratio() >= 0.8
        )
        for key in map(key_of, (column.name, *column.aliases[:1]))
    )
