"""The tables of a MATPOWER case file. It is read as text, and never run."""

import re
from pathlib import Path
from typing import NamedTuple, NoReturn

from gateclock.domain.errors import InputError
from gateclock.spreadsheets.text import MB, decode, read_bytes

_STATEMENT = re.compile(r"\s*\w+\.(\w+)\s*=\s*(.*)")
_NEEDED = {"baseMVA": 1, "bus": 5, "gen": 10, "branch": 11, "gencost": 4}


class Row(NamedTuple):
    """A row of a case's table, whose `cells` count from 0 where MATPOWER's manual counts from 1."""

    place: str
    cells: list[float]

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.place}: {cause}")


def read_case(path: Path, encoding: str | None) -> dict[str, list[Row]]:
    text, _ = decode(read_bytes(path, str(path), 200 * MB), str(path), encoding, "save it as UTF-8")
    tables: dict[str, list[Row]] = {}
    name, closer, unfinished = "", "", ""
    for number, written in enumerate(text.splitlines(), 1):
        place = f"{path}, line {number}"
        line = (unfinished + re.sub(r"'[^']*'|%.*", "", written)).strip()
        line, goes_on, _ = line.partition("...")
        if unfinished := line + " " if goes_on else "":
            continue
        if not closer:
            if not line or re.match(r"function\b|end;?$|return;?$", line):
                continue
            statement = _STATEMENT.fullmatch(line)
            if not statement or statement[1] in tables:
                _refuse_code(place)
            name, line = statement.groups()
            closer = {"[": "]", "{": "}"}.get(line[:1], ";")
            tables[name], line = [], line.removeprefix("[").removeprefix("{")
            if closer == ";":
                line += ";"
        body, closed, rest = line.partition(closer)
        if rest.strip("; "):
            _refuse_code(place)
        if closer != "}":
            tables[name] += [_row(place, part) for part in body.split(";") if part.strip()]
        closer = "" if closed else closer
    if closer:
        raise InputError(f"{path}: the table {name} is cut short; close it with {closer}")
    for name, width in _NEEDED.items():
        if not tables.get(name):
            raise InputError(
                f"{path}: has no mpc.{name}; give a MATPOWER case of version 2 with costs"
            )
        for row in (row for row in tables[name] if len(row.cells) < width):
            row.refuse(f"a row of mpc.{name} has at least {width} numbers")
    return tables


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
