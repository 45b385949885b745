"""A table that has been read, and its columns as names, numbers and dates."""

import math
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.errors import InputError, suggest
from gateclock.domain.fields import clean_name
from gateclock.spreadsheets.dates import ambiguity, readings
from gateclock.spreadsheets.header import Cell, Title, key_of, text_of
from gateclock.spreadsheets.measures import Quantity, in_two_currencies, measure_of, power_of
from gateclock.spreadsheets.numbers import marks_shown, parse_number, plain_numbers, shifted
from gateclock.spreadsheets.settings import TableFormat, setting

Objects = NDArray[Any]

_INVISIBLE = str.maketrans("\xa0", " ", "\u200b\u2060\ufeff\xad")
_FORMULA_STARTS = ("'=", "'+", "'-", "'@")
_MOST_FAULTS = 5


class Cells(NamedTuple):
    """A column: row i holds `distinct[codes[i]]`, so that each spelling is parsed once."""

    title: Title
    place: int
    numeric: bool
    codes: Ints
    distinct: list[Cell]


@dataclass(frozen=True)
class Table:
    """Each method gives a column, or raises `InputError` for the first cells that do not fit.

    `lines` has each row's line in the file. `notes` says what was guessed or left unread.
    `comments` are the lines above the header and below the rows. `titles` is the whole header.
    """

    name: str
    lines: Ints
    columns: dict[str, Cells]
    fmt: TableFormat
    separator: str | None
    notes: list[str]
    comments: Sequence[str] = ()
    titles: Sequence[str] = ()
    _needed: Flags | None = None
    _marks: dict[str, dict[str, int]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def select(self, rows: Flags) -> "Table":
        """The table of just these rows."""
        columns = {}
        for name, cells in self.columns.items():
            kept, codes = np.unique(cells.codes[rows], return_inverse=True)
            columns[name] = cells._replace(codes=codes, distinct=[cells.distinct[n] for n in kept])
        return replace(self, lines=self.lines[rows], columns=columns, _marks={})

    def rows_with(self, column: str, value: str) -> "Table":
        """The rows that hold a value in a column; failing any, in another letter case."""
        cells, wanted = self.columns[column], unicodedata.normalize("NFC", value).strip()
        texts = [unicodedata.normalize("NFC", text_of(cell)) for cell in cells.distinct]
        codes = [code for code, text in enumerate(texts) if text == wanted] or [
            code for code, text in enumerate(texts) if text.casefold() == wanted.casefold()
        ]
        if not codes:
            place, hint = repr(cells.title.text or column), suggest(value, texts[:1000])
            raise InputError(f"{self.name}: `where` finds no {value!r} in {place}; {hint}")
        return self.select(np.isin(cells.codes, codes))

    def needing(self, rows: Ints) -> "Table":
        """The same table, in whose other rows a cell that does not fit is None or NaN."""
        needed = np.zeros(len(self), dtype=bool)
        needed[rows] = True
        return replace(self, _needed=needed)

    def with_unit(self, column: str, unit: str) -> "Table":
        cells = self.columns[column]
        changed = cells._replace(title=cells.title._replace(unit=unit))
        return replace(self, columns=self.columns | {column: changed})

    def where(self, row: int, column: str | None = None) -> str:
        """The row's line or, in a workbook, its cell."""
        if self.separator or column is None or self.columns[column].place < 0:
            return f"{'line' if self.separator else 'row'} {self.lines[row]}"
        from openpyxl.utils import get_column_letter

        return f"cell {get_column_letter(self.columns[column].place + 1)}{self.lines[row]}"

    def refuse(self, rows: Flags | int, column: str | None, cause: str) -> NoReturn:
        """Raise for the first of the rows, and say how many others there are."""
        row, others = (rows, 0) if isinstance(rows, int) else (int(rows.argmax()), rows.sum() - 1)
        raise InputError(self._fault(row, column, cause, others))

    def _fault(self, row: int, column: str | None, cause: str, others: int) -> str:
        title = f"{self.columns[column].title.text or column}: " if column else ""
        more = f" ({others:,} more {'rows' if others > 1 else 'row'} to mend)" if others else ""
        return f"{self.name}, {self.where(row, column)}: {title}{cause}{more}"

    def text(self, row: int, column: str) -> str:
        cells = self.columns[column]
        return text_of(cells.distinct[cells.codes[row]])

    def parsed(self, column: str, parse: Callable[[Cell], Any], dtype: type = object) -> Objects:
        """Apply `parse` to each cell. Its ValueError says what is wrong and what would be right."""
        cells = self.columns[column]
        values: Objects = np.empty(len(cells.distinct), dtype=dtype)
        faults = {}
        for code, cell in enumerate(cells.distinct):
            try:
                values[code] = parse(cell)
            except ValueError as error:
                values[code], faults[code] = None, str(error)
        wrong = np.isin(cells.codes, list(faults))
        if self._needed is not None:
            wrong &= self._needed
        if wrong.any():
            codes, firsts = np.unique(cells.codes[wrong], return_index=True)
            rows = np.flatnonzero(wrong)[firsts].tolist()
            first_faults = sorted(zip(rows, codes.tolist(), strict=True))[:_MOST_FAULTS]
            shown = {row: faults[code] for row, code in first_faults}
            others = int(wrong.sum()) - len(shown)
            raise InputError(
                "\n".join(
                    self._fault(row, column, cause, others if row == max(shown) else 0)
                    for row, cause in sorted(shown.items())
                )
            )
        return values[cells.codes]

    def names(self, column: str, *, blank: bool = False) -> Objects:
        """A column as names, where with `blank` an empty cell gives None."""

        def parse(cell: Cell) -> str | None:
            text = text_of(cell).translate(_INVISIBLE).strip()
            if blank and not text:
                return None
            if not text:
                raise ValueError("is empty; give a name in every row")
            return clean_name(text[1:] if text.startswith(_FORMULA_STARTS) else text)

        return self.parsed(column, parse)

    def words(self, column: str, meanings: Mapping[str, str]) -> Objects:
        """What each cell means, in whatever letter case it is written."""

        def parse(cell: Cell) -> str:
            text = text_of(cell)
            if key_of(text) not in meanings:
                cause = f"{text!r} is unknown" if text else "is empty"
                raise ValueError(f"{cause}; {suggest(text, dict.fromkeys(meanings.values()))}")
            return meanings[key_of(text)]

        return self.parsed(column, parse)

    def numbers(
        self,
        column: str,
        *wanted: Quantity,
        currency: str | None = None,
        missing: Collection[str] = (),
    ) -> Floats:
        """A column in MW, MWh or currency per MWh, with NaN for a cell that is one of `missing`."""
        cells, mark = self.columns[column], self._decimal_mark(column)
        unit = cells.title.unit if wanted else ""
        try:
            power = power_of(unit, wanted, currency) if unit else 0
        except ValueError as error:
            raise InputError(f"{self.name}, column {cells.title.text!r}: {error}") from None
        if mark and (plain := plain_numbers(cells.distinct, mark)):
            return np.array([shifted(number, power) for number in plain] if power else plain)[
                cells.codes
            ]

        units = [unit] if unit else []

        def parse(cell: Cell) -> float:
            if text_of(cell).casefold() in missing:
                return math.nan
            number, own_unit = _number(cell, mark)
            if not own_unit:
                return shifted(number, power)
            own_power = power_of(own_unit, wanted, currency)
            if other := next(
                (seen_unit for seen_unit in units if in_two_currencies(seen_unit, own_unit)), None
            ):
                raise ValueError(f"{cell!r} is in another currency than {other!r}; use one")
            if own_unit not in units:
                units.append(own_unit)
            if power and own_power != power and (own_power or _names_energy(own_unit)):
                raise ValueError(f"{cell!r} is not in the header's {unit}; give one unit")
            return shifted(number, power or own_power)

        return self.parsed(column, parse, np.float64)

    def counts(self, column: str, most: int, *, least: int = 1, blank: bool = False) -> Ints:
        """A column as whole numbers, where with `blank` an empty cell gives 0."""
        numbers = self.numbers(column, missing=("",) if blank else ())
        wrong = ~np.isnan(numbers) & ((numbers < least) | (numbers > most) | (numbers % 1 != 0))
        if wrong.any():
            text = self.text(int(wrong.argmax()), column)
            self.refuse(wrong, column, f"{text} is out of range; count 1, 2, 3 up to {most:,}")
        return np.nan_to_num(numbers).astype(np.int64)

    def moments(self, column: str, *, blank: bool = False) -> Objects:
        """A column as datetimes, with any zone that a cell gives; with `blank`, None if empty."""
        texts = map(text_of, self.columns[column].distinct)
        found = {text: readings(text, self.fmt.date_order) for text in texts}
        shown = [
            next(iter(meanings))
            for meanings in found.values()
            if len(meanings) == 1 and "" not in meanings
        ]

        def parse(cell: Cell) -> datetime | None:
            text = text_of(cell)
            if blank and not text:
                return None
            options = found[text]
            if not options:
                cause = f"{text!r} is not a date" if text else "is empty"
                order = f" in the order {self.fmt.date_order}" if self.fmt.date_order else ""
                raise ValueError(f"{cause}{order}; write one like 2026-03-02 or 2026-03-02 13:30")
            if shown and "" not in options:
                if shown[0] not in options:
                    raise ValueError(f"{text!r} is not {shown[0]} like the others; use one order")
                return options[shown[0]]
            if len(set(options.values())) > 1:
                raise ValueError(ambiguity(text, options))
            return next(iter(options.values()))

        return self.parsed(column, parse)

    def dates(self, column: str, *, blank: bool = False) -> Objects:
        cells = self.columns[column]
        firsts = np.unique(cells.codes, return_index=True)[1]
        days: list[date | None] = []
        for row, moment in zip(firsts, self.moments(column, blank=blank)[firsts], strict=True):
            if moment and moment.time() != time():
                cause = f"{self.text(row, column)!r} has a time of day; give the date alone"
                self.refuse(int(row), column, cause)
            days.append(moment and moment.date())
        return np.array(days, dtype=object)[cells.codes]

    def _decimal_mark(self, column: str) -> str | None:
        """A column's decimal mark: by the setting, else its numbers, else the other columns'."""
        if self.fmt.decimal:
            return self.fmt.decimal
        cells, shown = self.columns[column], self._marks_in(column)
        if len(shown) > 1:
            first, second = (int((cells.codes == code).argmax()) for code in sorted(shown.values()))
            cause = (
                f"{self.text(second, column)!r} has another decimal mark than "
                f"{self.text(first, column)!r} in {self.where(first, column)}; use one of them"
            )
            self.refuse(second, column, cause)
        if shown:
            return next(iter(shown))
        numeric = [name for name, other_cells in self.columns.items() if other_cells.numeric]
        if marks := {mark for name in numeric for mark in self._marks_in(name)}:
            return marks.pop() if len(marks) == 1 else None
        # Commas between cells and none in them: that is the plain CSV of every program.
        commas = any(isinstance(cell, str) and "," in cell for cell in cells.distinct)
        return "." if self.separator == "," and not commas else None

    def _marks_in(self, column: str) -> dict[str, int]:
        if column not in self._marks:
            self._marks[column] = marks_shown(self.columns[column].distinct)
        return self._marks[column]


def _names_energy(unit: str) -> bool:
    """Whether a unit says more than a currency.

    A currency sign alone leaves it to the header whether a price is per kWh or per MWh.
    """
    measure = measure_of(unit)
    return measure is not None and measure.quantity != "money"


def _number(cell: Cell, mark: str | None) -> tuple[float, str]:
    values, unit = parse_number(cell)
    text = text_of(cell)
    if not text:
        raise ValueError("is empty; give a number")
    if (
        not values
        or (unit and not measure_of(unit))
        or not all(map(math.isfinite, values.values()))
    ):
        raise ValueError(f"{text[:40]!r} is not a number; write one like 12 or 12{mark or '.'}5")
    if mark and mark not in values:
        raise ValueError(
            f"{text!r} is not a number with the decimal mark {mark!r}; "
            f"rewrite it, or change {setting('decimal')}"
        )
    if not mark and len(set(values.values())) > 1:
        raise ValueError(
            f"{text!r} is {values['.']:.12g} with a decimal point and {values[',']:.12g} with a "
            f"decimal comma; set {setting('decimal')} to '.' or ','"
        )
    return values[mark] if mark else next(iter(values.values())), unit
