"""Find a table's header among its first rows, and tell which column is which."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from gateclock.spreadsheets.dates import parse_clock
from gateclock.spreadsheets.measures import measure_of

# A cell of a workbook may be a number; a cell of a text file never is.
Cell = str | float
Row = Sequence[Cell]

HEAD_ROWS = 100
_BRACKETS = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]\W*")
_BARE_UNITS = {"power": "mw", "energy": "mw", "price": "price"}
_MAX_TITLE = 200
_STEP = re.compile(
    r"(?i:(?:he?|hr|hour|hour ending|hora|stunde|giờ|s?p|period|chu kỳ|ck)[ _]*)?"
    r"(\d{1,3}[abAB*]?)h?(?: ?[(\[].*)?"
)


class Column(NamedTuple):
    """A column that a reader looks for. `aliases` count only where `name` is not there.

    `title` is the user's name for it, which counts alone. `words` are what its cells may hold.
    `usual` marks one that is not required, but that a table is asked for if it lacks others.
    """

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    numeric: bool = False
    title: str | None = None
    words: tuple[str, ...] = ()
    usual: bool = False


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
        is_across = len(shape) > 23 and bool(steps_across(texts[number])[1])
        shape = shape.replace("0", "a") if is_across else shape
        if "0" in shape and (shape in neighbours or (shape[0] == "0" and not found)):
            continue
        # A row of units may stand between the header and the numbers.
        below = shapes[place + 1 : place + 3]
        score = (
            len(found),
            not titles[0].text.startswith("#"),
            len(shape) > 1,
            is_across or any("0" in lower and len(lower) == len(shape) for lower in below),
            "0" not in shape,
            sum(bool(title.text) for title in titles),
        )
        if best is None or score > best.score:
            best = Header(number, titles, found, score)
        if len(found) > 2 and all(column.name in found for column in columns if column.required):
            break
    return best


def steps_across(texts: Sequence[str]) -> tuple[str, dict[int, str]]:
    """If titles count through a day: whether as `time`, `hour` or `period`, and each by place."""
    clocks = {place: text for place, text in enumerate(texts) if parse_clock(text) is not None}
    counted = {n: step[1] for n, text in enumerate(texts) if (step := _STEP.fullmatch(text))}
    numbers = list(dict.fromkeys(int(label.rstrip("abAB*")) for label in counted.values()))
    is_count = len(numbers) in (24, 25, 48, 50, 96, 100) and numbers[0] < 2
    if is_count and numbers == list(range(numbers[0], numbers[0] + len(numbers))):
        return "hour" if len(numbers) < 48 else "period", counted
    return "time", clocks if len(clocks) >= 24 else {}


def _places_by_column(titles: list[Title], columns: Sequence[Column]) -> dict[str, list[int]]:
    """A title that is a column's whole name is no other's: `initial_mw` is not `initial` in MW."""
    names = {key_of(column.name): column.name for column in columns}
    owners = [names.get(key_of(title.text)) for title in titles]
    found = {column.name: places_named(titles, column.title) for column in columns if column.title}
    claimed = {n for name in found if not name.startswith("where ") for n in found[name]}
    for column in (column for column in columns if not column.title):
        places = (place for place in places_of(titles, column) if place not in claimed)
        found[column.name] = [place for place in places if owners[place] in (None, column.name)]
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


def places_named(titles: Sequence[Title], name: str) -> list[int]:
    """The columns with this title, in any case and without its unit, or else this number from 1."""
    asked = title_of(name)
    return (
        [n for n, title in enumerate(titles) if title.text == asked.text]
        or [n for n, title in enumerate(titles) if key_of(title.text) == key_of(name)]
        or [n for n, title in enumerate(titles) if not asked.unit and title.key == asked.key]
        or [n for n in range(len(titles)) if str(n + 1) == name]
    )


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
