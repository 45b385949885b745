"""The files of an ASSUME scenario folder: its cases, its lists of units and its series."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from gateclock.domain.errors import InputError, suggest
from gateclock.spreadsheets import Column, Table, TableFormat, read_table
from gateclock.spreadsheets.reader import read_all_columns

# What ASSUME takes for an empty cell.
EMPTY = ("", "n.a.", "none", "-", "nan")
_CYCLE_MINUTES = (5, 15, 30, 60)


@dataclass(frozen=True)
class Case:
    """One entry of `config.yaml`. `market` is the name of its first market for energy."""

    folder: Path
    name: str
    keys: dict[str, Any]
    first: date
    last: date
    minutes: int
    market: str

    def path(self, table: str) -> Path | None:
        """A case may name another file for a table, or none."""
        name = self.keys.get(table, f"{table}.csv")
        if name and table in self.keys and not (self.folder / str(name)).is_file():
            raise InputError(
                f"{self.folder / 'config.yaml'}: {self.name}.{table}: {name} is missing"
            )
        return self.folder / name if name and (self.folder / name).is_file() else None


def read_case(folder: Path, name: str | None) -> tuple[Case, list[str]]:
    """With the names of the other cases."""
    file = folder / "config.yaml"
    try:
        cases = YAML(typ="safe").load(file.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"{file}: {error.strerror}; give the folder of an ASSUME scenario"
        ) from None
    except (YAMLError, UnicodeError) as error:
        raise InputError(f"{file}: is no YAML: {error}") from None
    if not isinstance(cases, dict) or not cases:
        raise InputError(f"{file}: has no case")
    cases = {str(key): keys for key, keys in cases.items()}
    if (name := name or next(iter(cases))) not in cases:
        raise InputError(f"--case {name}: {file} has no such case; {suggest(name, cases)}")
    try:
        keys = dict(cases[name])
        first, last = (pd.Timestamp(str(keys[key])).date() for key in ("start_date", "end_date"))
        step = str(keys["time_step"])
        minutes = pd.Timedelta(step if step[:1].isdigit() else f"1{step}") / pd.Timedelta("1min")
        markets = dict(keys["markets_config"]).items()
        energy = [
            key for key, market in markets if market.get("product_type", "energy") == "energy"
        ]
    except KeyError as error:
        raise InputError(f"{file}: {name} has no {error}") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{file}: {name} cannot be read: {error}") from None
    if minutes not in _CYCLE_MINUTES:
        raise InputError(f"{file}: {name}.time_step is {step}; a cycle has 5, 15, 30 or 60 minutes")
    if not energy or last < first:
        raise InputError(
            f"{file}: {name} {'ends before it starts' if energy else 'has no market for energy'}"
        )
    case = Case(folder, name, keys, first, last, int(minutes), str(energy[0]))
    return case, [other for other in cases if other != name]


class UnitList:
    """One of ASSUME's lists of units. It notes which columns were asked for."""

    def __init__(self, path: Path, form: TableFormat) -> None:
        self.table: Table = read_table(path, [Column("name")], form, others=True)
        self.names: list[str] = list(self.table.names("name"))
        self._read = {"name"}

    def texts(self, column: str) -> list[str | None]:
        self._read.add(column)
        if column not in self.table:
            return [None] * len(self.names)
        names = self.table.names(column, blank=True)
        return [None if (name or "").casefold() in EMPTY else name for name in names]

    def numbers(self, column: str, default: float | None = None) -> list[float]:
        """Without a `default`, every unit needs one."""
        self._read.add(column)
        if column not in self.table:
            if default is None:
                raise InputError(f"{self.table.name}: has no column {column!r}")
            return [default] * len(self.names)
        numbers = self.table.numbers(column, missing=() if default is None else EMPTY)
        return list(np.nan_to_num(numbers, nan=default or 0).tolist())

    def unread(self) -> Iterator[str]:
        """The columns that hold something, and were not asked for."""
        for column in self.table.columns:
            if column not in self._read and not column.startswith("bidding_"):
                cells = {self.table.text(row, column).casefold() for row in range(len(self.names))}
                if cells - {*EMPTY, "0", "0.0", "no", "false"}:
                    yield column


def read_series(case: Case, table_name: str, form: TableFormat) -> pd.DataFrame:
    """Each column's mean in each cycle, as ASSUME takes it. One row holds for all time."""
    if (path := case.path(table_name)) is None:
        return pd.DataFrame()
    table = read_all_columns(
        path, [Column("datetime", ("fuel",), required=False)], form, name=str(path)
    )
    first, *others = table.columns
    values = {name: table.numbers(name, missing=EMPTY) for name in others}
    if len(table) == 1:
        return pd.DataFrame(values)
    moments: list[datetime] = [moment.replace(tzinfo=None) for moment in table.moments(first)]
    frame = pd.DataFrame(values, index=pd.DatetimeIndex(moments)).sort_index()
    step, cycle = pd.Timedelta(np.median(np.diff(frame.index))), pd.Timedelta(minutes=case.minutes)
    if step <= cycle:
        return frame.resample(cycle).mean()
    cycles = pd.date_range(frame.index[0], frame.index[-1] + step, freq=cycle, inclusive="left")
    return frame.reindex(cycles, method="ffill", limit=step // cycle - 1)
