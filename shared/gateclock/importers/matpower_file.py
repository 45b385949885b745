"""The tables of a MATPOWER case file. It is read as text, and never run."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

from gateclock.domain.errors import InputError
from gateclock.spreadsheets.text import MB, decode, read_bytes

_STATEMENT = re.compile(r"(\w+\.)?([\w.]+)\s*=\s*(.*)")
_NOT_DATA = re.compile(r"""(?<![\])\w])'[^']*'|"[^"]*"|[%#].*""")
# The least number of cells in a row.
_NEEDED = {"baseMVA": 1, "bus": 5, "gen": 10, "branch": 11, "gencost": 4}
_READ = _NEEDED | {"dcline": 11}
_WITHOUT_EFFECT = re.compile(r"version|areas?|gen(type|fuel)|\w*names?|\w*_coords?")


class Row(NamedTuple):
    """A row of a case's table, whose `cells` count from 0 where MATPOWER's manual counts from 1."""

    place: str
    cells: list[float]

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.place}: {cause}")


def read_case(path: Path, encoding: str | None) -> tuple[dict[str, list[Row]], list[str]]:
    """The tables that are read, and the names of the others that could change the result."""
    text, _ = decode(read_bytes(path, str(path), 200 * MB), str(path), encoding, "save it as UTF-8")
    tables: dict[str, list[Row]] = {}
    others, name, depth = [], "", 0
    for place, line in _lines(text, path):
        if not depth:
            if re.match(r"function\b|(end|endfunction|return);?$", line):
                continue
            statement = _STATEMENT.fullmatch(line)
            if not statement:
                _refuse_code(place)
            owner, name, line = statement.groups()
            # Version 1 has plain variables in place of the fields of `mpc`.
            if name in tables or not (owner or name in _READ or line.startswith("[")):
                _refuse_code(place)
            if name in _READ:
                tables[name] = []
            elif owner and not _WITHOUT_EFFECT.fullmatch(name):
                others.append(name)
        depth += sum(map(line.count, "[{(")) - sum(map(line.count, ")}]"))
        if "=" in line or depth < 0:
            _refuse_code(place)
        if name in _READ:
            parts = re.sub(r"^\[|\]\s*;?$", "", line).split(";")
            tables[name] += [_row(place, part) for part in parts if part.strip()]
    if depth:
        raise InputError(f"{path}: the table {name} is cut short; close it with ]")
    for name, width in _READ.items():
        if name in _NEEDED and not tables.get(name):
            raise InputError(f"{path}: has no mpc.{name}; give a MATPOWER case with costs")
        for row in tables.get(name, ()):
            if len(row.cells) < width or any(map(math.isnan, row.cells[:width])):
                row.refuse(f"a row of mpc.{name} has at least {width} numbers")
    return tables, others


def _lines(text: str, path: Path) -> Iterator[tuple[str, str]]:
    """Each line's place and text, without comments and strings, and joined where it goes on."""
    unfinished, blocks = "", 0
    for number, written in enumerate(text.splitlines(), 1):
        # A block comment's marks stand alone on their lines, and may be nested.
        blocks += written.strip() in ("%{", "#{")
        if blocks:
            blocks -= written.strip() in ("%}", "#}")
            continue
        line, goes_on, _ = (unfinished + _NOT_DATA.sub("", written)).strip().partition("...")
        unfinished = line + " " if goes_on else ""
        if line and not goes_on:
            yield f"{path}, line {number}", line


def _row(place: str, text: str) -> Row:
    try:
        return Row(place, [float(cell) for cell in text.replace(",", " ").split()])
    except ValueError:
        _refuse_code(place)


def _refuse_code(place: str) -> NoReturn:
    raise InputError(
        f"{place}: is MATLAB code, which could change the tables and is never run; "
        "write the case out with savecase"
    )
