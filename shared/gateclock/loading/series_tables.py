"""A series from a column of a table, by whichever columns tell the time."""

from collections.abc import Hashable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from gateclock.domain.calendar import Day
from gateclock.domain.errors import InputError
from gateclock.frames.bid_tables import MAX_PERIOD
from gateclock.loading.series_times import Times
from gateclock.loading.timeline import periods_in
from gateclock.tables.measures import Quantity
from gateclock.tables.table import Floats

_MISSING = frozenset({"", "-", "na", "n/a", "nan", "null", "#n/a"})
_DAY = timedelta(1)


def series_from(
    times: Times,
    column: str | None,
    wanted: tuple[Quantity, ...],
    currency: str | None,
    days: list[Day],
) -> Any:
    """The series as a scenario would write it inline, covering at least `days`."""
    name = times.value_column(column)
    values = times.table.numbers(name, *wanted, currency=currency, missing=_MISSING)
    return _Reading(times, name, values, days).series()


class _Reading:
    """One column's values, picked for the days that need them."""

    def __init__(self, times: Times, column: str, values: Floats, days: list[Day]) -> None:
        self._times, self._table, self._calendar = times, times.table, times.calendar
        self._column, self._values, self._days = column, values, days
        self._cycles = range(days[0].cycles.start, days[-1].cycles.stop) if days else range(0)

    def series(self) -> Any:
        table, times = self._table, self._times
        if "cycle" in table:
            numbers = table.counts("cycle", 10**9).tolist()
            return self._from_start(self._pick(numbers, [n + 1 for n in self._cycles], "cycle {}"))
        if times.moments is not None:
            return self._by_moment(times.moments)
        if "period" in table:
            return self._by_period(table.counts("period", MAX_PERIOD).tolist())
        if times.clocks is not None:
            return self._by_clock(times.clocks)
        if "month" in table:
            return self._by_month(times.months)
        return self._by_year(table.counts("year", 9999).tolist())

    def _by_year(self, years: list[int]) -> Any:
        return {"by_year": self._keyed(years, [day.date.year for day in self._days])}

    def _by_moment(self, moments: list[datetime]) -> Any:
        zone = self._times.zone
        if zone is self._calendar.zone:
            local = [each.astimezone(zone) if each.tzinfo else each for each in moments]
            if all(each.time() == time() for each in local):
                return self._by_day([each.date() for each in local])
        if not self._cycles:
            return []
        laid = self._times.overlay(moments, self._cycles)
        self._require(laid.rows)
        return self._from_start(laid.means(self._values))

    def _by_day(self, days: list[date]) -> Any:
        """A spreadsheet turns `2026-03` into the first of March, so firsts stand for months."""
        if len(set(days)) > 1 and all(day.day == 1 for day in days):
            if all(day.month == 1 for day in days):
                return self._by_year([day.year for day in days])
            return self._by_month([(day.year, day.month) for day in days])
        return {"by_day": self._keyed(days, [day.date for day in self._days])}

    def _by_month(self, months: list[tuple[int | None, int]]) -> Any:
        if all(year is None for year, _ in months):
            return {"monthly": self._pick([m for _, m in months], range(1, 13), "month {}")}
        keys = [f"{year}-{month:02}" for year, month in months]
        return {"by_month": self._keyed(keys, [f"{day.date:%Y-%m}" for day in self._days])}

    def _by_period(self, periods: list[int]) -> Any:
        days, calendar = self._times.days, self._calendar
        usual = 1440 // calendar.cycle_minutes
        if days is None and max(periods) == usual == len(periods):
            return {"daily": self._pick(periods, range(1, usual + 1), "period {}")}
        longest = 1500 // calendar.cycle_minutes
        lengths = {day.date: periods_in(calendar, day) for day in self._days}
        for row, period in enumerate(periods):
            if period > (most := lengths.get(days[row], period) if days else longest):
                cause = f"{period} is past the day's last period, {most if days else usual}"
                self._table.refuse(row, "period", f"{cause}; for another step, give times")
        needed = [(n + 1, day.date) for day in self._days for n in range(len(day.cycles))]
        if days is None:
            return self._from_start(self._pick(periods, [n for n, _ in needed], "period {}"))
        keys = list(zip(periods, days, strict=True))
        return self._from_start(self._pick(keys, needed, "period {0[0]} of {0[1]}"))

    def _by_clock(self, clocks: list[timedelta]) -> Any:
        if self._times.zone is not self._calendar.zone:
            raise InputError(f"{self._table.name}: a daily profile is in local time; add dates")
        step = min((b - a for a, b in pairwise(sorted(set(clocks)))), default=_DAY)
        if _DAY % step or step % timedelta(minutes=1):
            raise InputError(
                f"{self._table.name}: steps of {step} do not fill a day; use equal ones"
            )
        return {"daily": self._pick(clocks, [step * n for n in range(_DAY // step)], "{}")}

    def _from_start(self, values: list[float]) -> list[float]:
        """A list counts from the run's first cycle, so those before a contract need a place."""
        return [0.0] * self._cycles.start + values

    def _keyed(self, keys: Sequence[Hashable], needed: Sequence[Hashable]) -> dict[Any, float]:
        """Rows outside the run stay too, as a contract's window may reach past it."""
        self._pick(keys, list(dict.fromkeys(needed)), "{}")
        pairs = zip(keys, self._values.tolist(), strict=True)
        return {key: value for key, value in pairs if not np.isnan(value)}

    def _pick(
        self, keys: Sequence[Hashable], needed: Sequence[Hashable], label: str
    ) -> list[float]:
        table = self._table
        rows: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if (first := rows.setdefault(key, row)) != row:
                cause = f"{label.format(key)} repeats {table.where(first)}; give each time once"
                table.refuse(row, None, cause)
        if absent := [key for key in dict.fromkeys(needed) if key not in rows]:
            more = f" and {len(absent) - 1:,} more" if len(absent) > 1 else ""
            raise InputError(
                f"{table.name}: has no row for {label.format(absent[0])}{more}; "
                "add what is missing, or change the run's `start` or length"
            )
        picked = np.array([rows[key] for key in needed], dtype=np.int64)
        self._require(picked)
        return list(self._values[picked].tolist())

    def _require(self, rows: Any) -> None:
        empty = np.zeros(len(self._table), dtype=bool)
        empty[rows] = np.isnan(self._values[rows])
        if empty.any():
            self._table.refuse(
                empty, self._column, "has no value, and the run needs one; fill it in"
            )
