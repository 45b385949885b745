"""Numbers as people write them: either decimal mark, grouped thousands, a unit beside them."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from gateclock.spreadsheets.header import Cell

OTHER_MARK = {".": ",", ",": "."}

_MINUS = str.maketrans("−–‒’", "---'")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<before>[^-+0-9.,]*?) ?(?P<inner>-?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?P<exponent>[eE][-+]?[0-9]{1,3})?"
    r" ?(?P<after>[^-+0-9]*?) ?(?P<trailing>-?)"
)
_MAX_LENGTH = 100


def _grammar(mark: str) -> re.Pattern[str]:
    # Groups of two before the last three are the Indian way.
    group = f"[{OTHER_MARK[mark]}' ]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"({grouped}|\d*)(?:[{mark}](\d*))?")


_GRAMMARS = {mark: _grammar(mark) for mark in OTHER_MARK}


class Written(NamedTuple):
    """A number's value under each decimal mark with which it can be read, and its unit."""

    values: dict[str, float]
    unit: str = ""


def parse_number(cell: Cell) -> Written:
    """
    >>> parse_number("1.234,5 kW"), parse_number("(1,200)").values
    (Written(values={',': 1234.5}, unit='kW'), {'.': -1200.0, ',': -1.2})
    """
    if not isinstance(cell, str):
        return Written(dict.fromkeys(OTHER_MARK, cell))
    text = unicodedata.normalize("NFKC", cell).translate(_MINUS).strip().removeprefix("'")
    if text[:1] + text[-1:] == "()":
        text = "-" + text[1:-1]
    parts = _NUMBER.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    if not parts or len(sign := "".join(parts.group("sign", "inner", "trailing"))) > 1:
        return Written({})
    values = {}
    for mark, grammar in _GRAMMARS.items():
        if digits := grammar.fullmatch(parts["digits"]):
            whole = re.sub(r"\D", "", digits[1])
            values[mark] = float(f"{sign}{whole}.{digits[2] or 0}{parts['exponent'] or ''}")
    return Written(values, (parts["before"] + parts["after"]).strip())


def plain_numbers(cells: Sequence[Cell], mark: str) -> list[float] | None:
    """The cells' values at a fraction of the cost, if each is just digits, sign and mark."""
    text = _joined(cells)
    number = rf"-?[0-9]{{1,18}}+(?:[{mark}][0-9]++)?+"
    if not re.fullmatch(rf"{number}(?:\0{number})*+", text):
        return None
    return list(map(float, text.replace(mark, ".").split("\0")))


def _joined(cells: Sequence[Cell]) -> str:
    """The cells as one text, with `#` for a workbook's own numbers, which have no decimal mark."""
    return "\0".join([cell if isinstance(cell, str) else "#" for cell in cells])


def marks_shown(cells: Sequence[Cell]) -> dict[str, int]:
    """For each decimal mark, the position of the first cell that can be read with it alone."""
    text = _joined(cells)
    # A mark shows by standing in a cell, or by the other one standing there twice.
    possible = {
        mark
        for mark, other in OTHER_MARK.items()
        if mark in text or re.search(rf"[{other}][0-9]+[{other}]", text)
    }
    shown: dict[str, int] = {}
    for position, cell in enumerate(cells):
        if shown.keys() >= possible:
            break
        marked = isinstance(cell, str) and ("." in cell or "," in cell)
        if marked and len(values := parse_number(cell).values) == 1:
            shown.setdefault(next(iter(values)), position)
    return shown


def shifted(number: float, power: int) -> float:
    """The number times a power of ten, with no noise from binary floats.

    >>> shifted(12.29, 3), shifted(1100.1, -3)
    (12290.0, 1.1001)
    """
    return float(Decimal(repr(number)).scaleb(power)) if power else number
