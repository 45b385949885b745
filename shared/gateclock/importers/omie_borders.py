"""What the OMIE import takes from the published results: the link, and the exchange abroad."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gateclock.domain.calendar import Calendar
from gateclock.domain.errors import InputError
from gateclock.spreadsheets import TableFormat
from gateclock.spreadsheets.text import MB, read_bytes

_UNLIMITED_MW = 100_000
_PORTUGAL, _FRANCE = "2", "3"
_BORROWED = "The exchange with other countries is fixed at its published result"


class Published(NamedTuple):
    day: date
    cycle_minutes: int
    coupled: list[bool]

    @property
    def periods(self) -> int:
        return len(self.coupled)


def _named(folder: Path, stem: str) -> list[Path]:
    return sorted(
        file for file in folder.glob("*") if file.name.lower().startswith(f"{stem.lower()}_")
    )


def file_in(folder: Path, stem: str) -> Path:
    if len(files := _named(folder, stem)) != 1:
        raise InputError(
            f"{folder}: has {len(files)} files named {stem}_DATE.1; give a folder with one day's "
            "files"
        )
    return files[0]


def lines_of(file: Path, fmt: TableFormat) -> list[str]:
    """The lines of an OMIE file, in its Latin-1 or in the Unicode that an editor saved it as."""
    content = read_bytes(file, str(file), 500 * MB)
    first = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else fmt.encoding or "utf-8-sig"
    try:
        text = content.decode(first)
    except UnicodeError:
        text = content.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _rows(file: Path, fmt: TableFormat) -> list[list[str]]:
    return [
        [cell.strip() for cell in line.split(";")] for line in lines_of(file, fmt) if ";" in line
    ]


def _mw(text: str) -> float:
    return float(text.replace(".", "").replace(",", ".") or 0)


def _unknown(file: Path, wanted: str) -> InputError:
    return InputError(f"{file}: the layout is unknown; it should have {wanted}")


def read_published(folder: Path, fmt: TableFormat) -> Published:
    file = file_in(folder, "marginalpdbc")
    rows = [row for row in _rows(file, fmt) if row[0].isdecimal()]
    try:
        day = date(*map(int, rows[0][:3]))
        coupled = {int(row[3]): float(row[4]) == float(row[5]) for row in rows}
        hours = Calendar("Europe/Madrid", day, 60, 1).cycle_count
        minutes = {hours: 60, 4 * hours: 15}[len(rows)]
        return Published(day, minutes, [coupled[period + 1] for period in range(len(rows))])
    except (LookupError, ValueError, TypeError):
        raise _unknown(file, "year;month;day;period;PT;ES for each period of one day") from None


def borders(
    folder: Path, published: Published, fmt: TableFormat
) -> tuple[pd.DataFrame, list[float], str]:
    """The links table, the net export abroad in each period, and a note on what is borrowed."""
    by_capacity = bool(_named(folder, "capacidad_inter_pbc"))
    file = file_in(folder, "capacidad_inter_pbc" if by_capacity else "pdbf_tot")
    try:
        periods = (_by_capacity if by_capacity else _by_totals)(_rows(file, fmt), published)
    except (LookupError, ValueError):
        wanted = (
            "borders 2 and 3" if by_capacity else "Total Ventas and Total Compras for ES and PT"
        )
        raise _unknown(file, f"{wanted} in each period") from None
    links = [
        {"from": one, "to": other, "period": period, "mw": round(mw, 3)}
        for period, (to_pt, to_es, _) in enumerate(periods, 1)
        for one, other, mw in (("ES", "PT", to_pt), ("PT", "ES", to_es))
    ]
    link = (
        "the link has its published capacity"
        if by_capacity
        else "so is the link, which is unlimited where the published prices are equal, and "
        "otherwise limited to Portugal's net position"
    )
    return pd.DataFrame(links), [abroad for _, _, abroad in periods], f"{_BORROWED}; {link}."


def _by_capacity(rows: list[list[str]], published: Published) -> list[tuple[float, float, float]]:
    """Each period's capacity to and from Portugal, and Spain's net export to France.

    Seen from Spain, a row has: import capacity and flow, free; export capacity and flow.
    """
    found = {
        (int(row[0]), row[2]): [abs(_mw(cell)) for cell in row[3:8]]
        for row in rows
        if row[0].isdecimal()
    }
    pairs = (
        (found[period, _PORTUGAL], found[period, _FRANCE])
        for period in range(1, published.periods + 1)
    )
    return [(portugal[3], portugal[0], france[4] - france[1]) for portugal, france in pairs]


def _by_totals(rows: list[list[str]], published: Published) -> list[tuple[float, float, float]]:
    totals = {(row[0], row[1]): row[2:] for row in rows}
    periods = []
    for place, coupled in enumerate(published.coupled):
        es, pt = (
            _mw(totals["Total Ventas", zone][place]) - _mw(totals["Total Compras", zone][place])
            for zone in ("ES", "PT")
        )
        to_pt, to_es = (_UNLIMITED_MW, _UNLIMITED_MW) if coupled else (max(-pt, 0), max(pt, 0))
        periods.append((to_pt, to_es, es + pt))
    return periods
