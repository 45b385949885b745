"""The time series that RTS-GMLC's pointer file names, as hourly tables."""

from datetime import date
from functools import cache
from pathlib import Path

import pandas as pd

from gateclock.domain.errors import InputError
from gateclock.spreadsheets import Column, Table, TableFormat, read_table

_TIME = ("Year", "Month", "Day", "Period")
_KEYS = {"DAY_AHEAD": "forecast", "REAL_TIME": "actual"}


def find(folder: Path, relative: str) -> Path | None:
    """A path in any letter case, since the pointers and the files do not agree on it."""
    for part in relative.replace("\\", "/").split("/"):
        if not (folder / part).exists():
            matches = [entry for entry in folder.glob("*") if entry.name.lower() == part.lower()]
            if not matches:
                return None
            part = matches[0].name
        folder = folder / part
    return folder


class Pointed:
    """Gathers the series that are asked for into `forecast.csv` and `actual.csv`."""

    def __init__(self, data: Path, pointers: Table, fmt: TableFormat) -> None:
        self._data, self._fmt = data, fmt
        columns = ("Simulation", "Category", "Object", "Parameter", "Data File")
        self._files = {
            (simulation, category, name): file
            for simulation, category, name, parameter, file in zip(
                *map(pointers.names, columns), strict=True
            )
            if parameter in ("PMax MW", "MW Load")
        }
        self._columns: dict[str, dict[str, pd.Series[float]]] = {key: {} for key in _KEYS.values()}
        self._read = cache(self._read_file)

    def of(
        self, category: str, name: str, unit: str, share: float = 1
    ) -> dict[str, dict[str, str]]:
        """The unit's `forecast` and `actual`, as far as their files are there."""
        found = {}
        for simulation, key in _KEYS.items():
            file = self._files.get((simulation, category, name))
            if not (path := file and find(self._data, file)):
                break
            table, hours = self._read(path)
            if name not in table:
                raise InputError(f"{path}: has no column {name!r}, which the pointers name")
            self._columns[key][unit] = (
                pd.Series(share * table.numbers(name)).groupby(hours).mean().round(3)
            )
            found[key] = {"file": f"{key}.csv", "column": unit}
        return found

    def _read_file(self, path: Path) -> tuple[Table, pd.DatetimeIndex]:
        table = read_table(
            path, [Column(column, numeric=True) for column in _TIME], self._fmt, others=True
        )
        year, month, day, period = (table.counts(column, 9999) for column in _TIME)
        days = pd.to_datetime(
            pd.DataFrame({"year": year, "month": month, "day": day}), errors="coerce"
        )
        if days.isna().any():
            table.refuse(days.isna().to_numpy(), "Day", "is no day of that month")
        if (twice := pd.MultiIndex.from_arrays([days, period]).duplicated()).any():
            table.refuse(twice, "Period", "is there twice on its day; give each time once")
        if (
            short := days.map(days.value_counts()).to_numpy() != period.max()
        ).any() or period.max() % 24:
            table.refuse(
                int(short.argmax()),
                "Day",
                "lacks periods; give every day all of 24, 288 or the like",
            )
        return table, pd.DatetimeIndex(
            days + pd.to_timedelta((period - 1) * 24 // period.max(), unit="h")
        )

    def tables(self) -> tuple[dict[str, pd.DataFrame], date, int]:
        """The tables by file name, their first day, and the number of days."""
        frames = {
            f"{key}.csv": pd.DataFrame(columns) for key, columns in self._columns.items() if columns
        }
        hours = frames["forecast.csv"].index
        for frame in frames.values():
            frame.index = pd.DatetimeIndex(frame.index).strftime("%Y-%m-%d %H:%M")
        return (
            {name: frame.reset_index(names="time") for name, frame in frames.items()},
            hours[0].date(),
            len(hours) // 24,
        )
