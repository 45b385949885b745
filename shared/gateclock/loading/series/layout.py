"""Which rows of a series table the run needs, and the form that their values take in a scenario."""

from calendar import isleap, monthrange
from collections.abc import Callable, Hashable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gateclock.domain.book import Floats, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.errors import InputError
from gateclock.loading.series.overlay import note_skipped_hours, overlay
from gateclock.loading.series.statements import same_clocks
from gateclock.loading.series.times import HOUR, Times

_DAY = timedelta(1)


class Layout(NamedTuple):
    """The rows of a table that a series needs, and how their values become the series.

    `series` turns a value for each of `rows` into the series as a scenario would write it.
    `hours` is how long each row holds. The first `needed` rows must have a value.
    """

    rows: Ints
    hours: Floats
    needed: int
    series: Callable[[Floats], Any]


def layout_of(times: Times, days: list[Day], *, keep_others: bool) -> Layout:
    """The layout of a table's series for some days.

    With `keep_others`, days, months and years outside `days` stay in the series.
    """
    return _Picker(times, days, keep_others and not times.fmt.year).layout()


class _Picker:
    def __init__(self, times: Times, days: list[Day], keep_others: bool) -> None:
        self._times, self._table, self._calendar = times, times.table, times.calendar
        self._days, self._keep_others = days, keep_others
        self._cycles = range(days[0].cycles.start, days[-1].cycles.stop) if days else range(0)

    def layout(self) -> Layout:
        times, columns = self._times, self._times.columns
        if columns.cycle:
            needed = [n + 1 for n in self._cycles]
            return self._by_cycle(self._pick(times.periods.tolist(), needed, "cycle {}"))
        if times.moments is not None:
            return self._by_moment(times.moments)
        if times.clocks is not None:
            return self._by_clock(times.clocks)
        if columns.period:
            return self._by_period(times.periods.tolist())
        if columns.month:
            return self._by_month(times.months)
        years = self._table.counts(str(columns.year), 9999).tolist()
        return self._by_year(years)

    def _by_moment(self, moments: list[datetime]) -> Layout:
        times, zone = self._times, self._calendar.zone
        if same_clocks(times.zone, zone) and not (times.lengths or times.clocks or times.are_ends):
            local = [moment.astimezone(zone) if moment.tzinfo else moment for moment in moments]
            if all(moment.time() == time() for moment in local):
                return self._by_day([moment.date() for moment in local])
        if not self._cycles:
            return self._by_cycle(np.zeros(0, dtype=np.int64))
        rows, hours, shares, starts_cycle = overlay(times, moments, self._cycles)
        note_skipped_hours(times, moments)

        def series(values: Floats) -> list[float]:
            if starts_cycle.all():
                return self._from_start(values.tolist())
            sums = np.add.reduceat(values * shares, np.flatnonzero(starts_cycle))
            return self._from_start(list(map(without_noise, sums.tolist())))

        return Layout(rows, hours, len(rows), series)

    def _by_day(self, days: list[date]) -> Layout:
        """The layout of a table with a date in each row.

        A spreadsheet turns `2026-03` into the first of March, so firsts stand for months.
        """
        if len(set(days)) > 1 and all(day.day == 1 for day in days):
            if all(day.month == 1 for day in days):
                return self._by_year([day.year for day in days])
            return self._by_month([(day.year, day.month) for day in days])
        hours = [self._times.minutes_of(day) / 60 for day in days]
        return self._keyed("by_day", days, hours, lambda day: day)

    def _by_month(self, months: list[tuple[int | None, int]]) -> Layout:
        usual_year = self._calendar.days[0].date.year
        hours = [24.0 * monthrange(year or usual_year, month)[1] for year, month in months]
        if all(year is None for year, _ in months):
            rows = self._pick([month for _, month in months], range(1, 13), "month {}")
            return Layout(rows, np.array(hours)[rows], 12, lambda v: {"monthly": v.tolist()})
        keys = [f"{year}-{month:02}" for year, month in months]
        return self._keyed("by_month", keys, hours, lambda day: f"{day:%Y-%m}")

    def _by_year(self, years: list[int]) -> Layout:
        hours = [24.0 * (365 + isleap(year)) for year in years]
        return self._keyed("by_year", years, hours, lambda day: day.year)

    def _by_period(self, periods: list[int]) -> Layout:
        minutes = self._calendar.cycle_minutes
        usual = 1440 // minutes
        if max(periods) == usual == len(periods):
            return self._daily(self._pick(periods, range(1, usual + 1), "period {}"))
        for row, period in enumerate(periods):
            if period > 1500 // minutes:
                cause = f"{period} is past the day's last period, {usual}"
                remedy = "for another step, give days or times"
                self._table.refuse(row, self._times.columns.period, f"{cause}; {remedy}")
        needed = [n + 1 for day in self._days for n in range(len(day.cycles))]
        return self._by_cycle(self._pick(periods, needed, "period {}"))

    def _by_clock(self, clocks: list[timedelta]) -> Layout:
        name = self._table.name
        if not same_clocks(self._times.zone, self._calendar.zone):
            raise InputError(f"{name}: a daily profile is in local time; add dates")
        step = min((b - a for a, b in pairwise(sorted(set(clocks)))), default=_DAY)
        if _DAY % step or step % timedelta(minutes=1):
            raise InputError(f"{name}: steps of {step} do not fill a day; use equal ones")
        if self._times.are_ends:
            clocks = [(clock - step) % _DAY for clock in clocks]
        return self._daily(self._pick(clocks, [step * n for n in range(_DAY // step)], "{}"))

    def _daily(self, rows: Ints) -> Layout:
        hours = np.full(len(rows), _DAY / HOUR / len(rows))
        return Layout(rows, hours, len(rows), lambda values: {"daily": values.tolist()})

    def _by_cycle(self, rows: Ints) -> Layout:
        hours = np.full(len(rows), self._calendar.cycle_minutes / 60)
        return Layout(rows, hours, len(rows), lambda values: self._from_start(values.tolist()))

    def _from_start(self, values: list[float]) -> list[float]:
        """The values after a zero for each earlier cycle, as a list counts from the run's first."""
        return [0.0] * self._cycles.start + values

    def _keyed(
        self, form: str, keys: Sequence[Hashable], hours: list[float], key_of: Callable[[date], Any]
    ) -> Layout:
        in_file = {key_of(day.date): key_of(self._times.in_file(day.date)) for day in self._days}
        picked = self._pick(keys, list(in_file.values()), "{}").tolist()
        row_of = dict(zip(in_file, picked, strict=True))
        if self._keep_others:
            for row, key in enumerate(keys):
                row_of.setdefault(key, row)
        rows = np.array(list(row_of.values()), dtype=np.int64)

        def series(values: Floats) -> dict[str, Any]:
            pairs = zip(row_of, values.tolist(), strict=True)
            return {form: dict(sorted(pair for pair in pairs if not np.isnan(pair[1])))}

        return Layout(rows, np.array(hours)[rows], len(in_file), series)

    def _pick(self, keys: Sequence[Any], needed: Sequence[Hashable], label: str) -> Ints:
        wanted = set(needed)
        rows: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if (first := rows.setdefault(key, row)) != row and (key in wanted or self._keep_others):
                raise self._times.repeated(first, row, label.format(key))
        if absent := [key for key in dict.fromkeys(needed) if key not in rows]:
            more = f" and {len(absent) - 1:,} more" if len(absent) > 1 else ""
            raise self._times.unreadable or InputError(
                f"{self._table.name}: has no row for {label.format(absent[0])}{more}, and runs "
                f"from {min(keys)} to {max(keys)}; add what is missing, or change the run's "
                "`start` or length"
            )
        return np.array([rows[key] for key in needed], dtype=np.int64)


def without_noise(number: float) -> float:
    """A float rounded to 14 digits, as the noise in its last ones would show in exact money."""
    return float(f"{number:.14g}")
