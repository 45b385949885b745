"""Read a DataFrame's columns as exact integers and names, or say where and why that fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gateclock.dataframes.bid_tables import DAY
from gateclock.domain.book import MAX_STEP_KW, MAX_TICKS, Flags, Floats, Ints, in_parts
from gateclock.domain.errors import InputError, suggest
from gateclock.spreadsheets.dates import readings
from gateclock.spreadsheets.header import Column, is_titled, looks_like, title_of

TICKS_PER_UNIT = 100
KW_PER_MW = 1000
MAX_PERIOD = 10**15
# In ticks or kW. Arithmetic on floats leaves less than this; nobody types so little.
NOISE = 1e-6

Codes = NDArray[np.signedinteger[Any]]


@dataclass(frozen=True)
class Names:
    """A column of text: row i holds `distinct[codes[i]]`."""

    codes: Codes
    distinct: list[str]

    def index_in(self, names: Sequence[str]) -> Ints:
        index = {name: position for position, name in enumerate(names)}
        return np.array([index[name] for name in self.distinct], dtype=np.int64)[self.codes]


class FrameColumns:
    """Reads and checks the columns of a DataFrame.

    With `frame.attrs["source"]` set, errors name that file and take row labels as its lines.
    """

    def __init__(self, frame: object, table: str, known: Sequence[Column]) -> None:
        required = [column.name for column in known if column.required]
        expected = ", ".join(required)
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"{table} is a {type(frame).__name__}; give a DataFrame with the columns {expected}"
            )
        self.frame = frame
        self.origin = str(frame.attrs.get("source") or table)
        self.row_word = "line" if frame.attrs.get("source") and frame.index.name != "row" else "row"
        if missing := [column for column in required if column not in frame.columns]:
            found = ", ".join(repr(column) for column in frame.columns) or "none"
            raise InputError(
                f"{self.origin}: no column {' or '.join(map(repr, missing))}; "
                f"it needs {expected}, and has {found}"
            )
        self._check_others(known)

    def _check_others(self, known: Sequence[Column]) -> None:
        """Check the extra columns as a file's reader would: for a day, or a misspelt title."""
        if not known:
            return
        absent = [column for column in known if column is not DAY and column.name not in self.frame]
        others = ~self.frame.columns.isin([column.name for column in known if column is not DAY])
        for place in others.nonzero()[0].tolist():
            title = title_of(str(self.frame.columns[place]))
            if is_titled(title, DAY):
                self._check_one_day(self.frame.iloc[:, place])
            for meant in (column.name for column in absent if looks_like(title, column)):
                cause = f"the column {title.text!r} is unknown; did you mean {meant!r}?"
                raise InputError(f"{self.origin}: {cause}")

    def _check_one_day(self, cells: "pd.Series[Any]") -> None:
        codes, values = _factorize(cells)
        days = [
            next((moment.date() for moment in readings(text).values()), text)
            for text in map(as_text, values.tolist())
        ]
        if later := [code for code, day in enumerate(days) if day != days[0]]:
            cause = f"{cells.name} {days[later[0]]} is a second day; clear one day at a time"
            self.refuse(np.isin(codes, later), cause)

    def row_name(self, row: int) -> str:
        return f"{self.row_word} {self.frame.index[row]}"

    def refuse(self, bad: Flags, cause: str) -> NoReturn:
        """Raise for the first bad row, and say how many others there are."""
        others = int(bad.sum()) - 1
        rows = f"{self.row_word}s" if others > 1 else self.row_word
        more = f" ({others:,} more {rows} like it)" if others else ""
        raise InputError(f"{self.origin}, {self.row_name(int(bad.argmax()))}: {cause}{more}")

    def names(self, column: str, remedy: str = "give a name") -> Names:
        codes, values = _factorize(self._column(column))
        distinct = [as_text(value) for value in values.tolist()]
        blank = [code for code, name in enumerate(distinct) if not name.strip()]
        if blank or codes.min(initial=0) < 0:
            self.refuse(np.isin(codes, [-1, *blank]), f"{column} is empty; {remedy}")
        return Names(codes, distinct)

    def sells(self) -> Flags:
        sides = self.names("side", "write sell or buy")
        folded = [side.strip().casefold() for side in sides.distinct]
        for code, side in enumerate(folded):
            if side not in ("sell", "buy"):
                remedy = suggest(side, ["sell", "buy"])
                self.refuse(
                    sides.codes == code, f"side {sides.distinct[code]!r} is unknown; {remedy}"
                )
        return np.array([side == "sell" for side in folded], dtype=bool)[sides.codes]

    def periods_or_all(self) -> Ints:
        """Each row's period, or 0 where the cell is empty or the column is not there."""
        periods = np.zeros(len(self.frame), dtype=np.int64)
        if "period" in self.frame:
            cells = self._column("period")
            given = (cells.notna() & (cells.astype("str").str.strip() != "")).to_numpy(dtype=bool)
            periods[given] = FrameColumns(self.frame[given], self.origin, ()).periods()
        return periods

    def periods(self) -> Ints:
        period = self._whole("period", 1, MAX_PERIOD, "is not a whole number; count cycles from 1")
        self._forbid(period < 1, "period", "is below 1; count cycles from 1")
        return period

    def ticks(self) -> Ints:
        fault = "is off the tick; give a multiple of 0.01"
        return self._whole("price", TICKS_PER_UNIT, MAX_TICKS, fault)

    def kw(self, remedy_if_negative: str) -> Ints:
        kw = self._whole(
            "mw", KW_PER_MW, MAX_STEP_KW, "is finer than 1 kW; give a multiple of 0.001"
        )
        self._forbid(kw < 0, "mw", f"is negative; {remedy_if_negative}")
        return kw

    def floats(self, column: str, empty: float | None = None) -> Floats:
        """A column as floats, where an empty cell is refused unless `empty` stands in for it."""
        return self._numbers(column, empty)[0]

    def _column(self, column: str) -> "pd.Series[Any]":
        if list(self.frame.columns).count(column) > 1:
            raise InputError(f"{self.origin}: column {column!r} appears more than once; keep one")
        return self.frame[column]

    def _forbid(self, bad: Flags, column: str, fault: str) -> None:
        if bad.any():
            value = self.frame[column].iloc[int(bad.argmax())]
            self.refuse(bad, f"{column} {repr(value) if isinstance(value, str) else value} {fault}")

    def _whole(self, column: str, scale: int, limit: int, fault: str) -> Ints:
        """The column times `scale`, which must be whole and no further from 0 than `limit`."""
        numbers, precision = self._numbers(column)
        bound = limit // scale
        if not -bound <= numbers.min(initial=0) <= numbers.max(initial=0) <= bound:
            self._forbid(~np.isfinite(numbers), column, "is not finite; give a number")
            too_large = f"is too large; give at most {bound:,} in size"
            self._forbid(np.abs(numbers) > bound, column, too_large)
        whole, off = np.empty(len(numbers), dtype=np.int64), np.zeros(len(numbers), dtype=bool)
        for rows in in_parts(len(numbers)):
            whole[rows] = nearest = np.rint(scaled := numbers[rows] * scale)
            if (error := np.abs(scaled - nearest)).max() > NOISE:
                off[rows] = error > NOISE + precision * np.abs(nearest)
        self._forbid(off, column, fault)
        return whole

    def _numbers(
        self, column: str, if_empty: float | None = None
    ) -> tuple[NDArray[np.float64], float]:
        """The column as floats, and the relative error that its own type may have put in them."""
        values = self._column(column)
        if values.dtype.kind not in "iuf":
            # Through text, so that dates, truth values and the like are no numbers.
            text = values.astype("str").str.strip()
            empty = (text.isna() | (text == "")).to_numpy()
            values = pd.to_numeric(text, errors="coerce")
            unread = values.isna().to_numpy() & ~empty
            self._forbid(unread, column, "is not a number; write it like 12 or 12.5")
        numbers = values.to_numpy(dtype=np.float64, na_value=np.nan)
        if if_empty is not None:
            numbers = np.where(np.isnan(numbers), if_empty, numbers)
        elif np.isnan(numbers.min(initial=0)):
            self.refuse(np.isnan(numbers), f"{column} is empty (NaN); give a number")
        single = values.dtype.kind == "f" and getattr(values.dtype, "itemsize", 8) < 8
        return numbers, 2.0**-24 if single else 2.0**-50


def _factorize(column: "pd.Series[Any]") -> tuple[Codes, "pd.Index[Any]"]:
    """A code for each row, and the distinct values that the codes stand for.

    A bid's rows repeat its names, and comparing neighbours is cheaper than hashing them.
    """
    array: Any = column.array
    if isinstance(column.array, pd.arrays.ArrowStringArray) and len(array) > 1:
        differs = pd.array(array[1:] != array[:-1], dtype="boolean")
        starts = np.append(True, differs.to_numpy(dtype=bool, na_value=True)).nonzero()[0]
        if len(starts) < len(array) // 2:
            codes, values = pd.factorize(column.take(starts))
            narrow = codes.astype(np.min_scalar_type(-1 - len(values)))
            return narrow.repeat(np.diff(starts, append=len(array))), values
    return pd.factorize(column)


def as_text(name: object) -> str:
    # pandas turns the name 7 into 7.0 at the least excuse, and both must mean one zone.
    return str(int(name)) if isinstance(name, float) and name.is_integer() else str(name)
