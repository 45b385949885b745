"""What the time columns of a series table say of each row."""

import re
from calendar import monthrange
from collections import Counter
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.calendar import MINUTE_US, Calendar, from_us, to_us
from gateclock.domain.errors import InputError
from gateclock.loading.series.across import stacked
from gateclock.loading.series.columns import column_named, has_steps, time_columns
from gateclock.loading.series.statements import comment_on_ends, zone_of_times, zones_by_row
from gateclock.loading.shapes import SeriesFile
from gateclock.spreadsheets import Table
from gateclock.spreadsheets.dates import is_span, parse_clock, parse_month, readings
from gateclock.spreadsheets.header import Cell, steps_across, text_of
from gateclock.spreadsheets.labels import says_end, says_start

HOUR = timedelta(hours=1)
_PERIOD_MINUTES = (5, 10, 15, 30, 60)
_NO_ROWS = np.zeros(0, dtype=np.int64)


class Times:
    """The rows of a table that `where` keeps, and their times. All its series share this work."""

    def __init__(self, table: Table, fmt: SeriesFile, calendar: Calendar) -> None:
        self.fmt, self.calendar = fmt, calendar
        for name, value in (fmt.where or {}).items():
            table = table.rows_with(column_named(table, name), value)
        self.table = table
        self.columns = columns = time_columns(self.table, fmt)
        is_daily = columns.date or columns.day
        if is_daily and steps_across(list(table.columns))[1] and not has_steps(self.table, columns):
            self._stack()
        # The fault of rows whose time cannot be read. It matters only if the run lacks a row.
        self.unreadable: InputError | None = None
        if self.columns.date:
            self._drop_undated(self.columns.date)

    def _stack(self) -> None:
        if self.fmt.column:
            note = "has a day's hours across its columns; leave out `column` to read them all"
            self.table.notes.append(f"{self.table.name}: {note}")
        else:
            self.table = stacked(self.table, self.columns.used)
            self.columns = time_columns(self.table, self.fmt)

    def idle_settings(self) -> dict[str, str]:
        """The settings that can have no effect on this table, and why."""
        columns, moments = self.columns, self.moments
        has_offsets = moments and len(columns.used) == 1 and all(at.tzinfo for at in moments)
        if (
            self.counts_hours
            and self.fmt.stamps == "start"
            and "stamps" in self.fmt.model_fields_set
        ):
            raise InputError(
                f"{self.table.name}: `stamps` is start, but {columns.hour!r} counts from 1, and "
                "hour 1 ends at 01:00; remove the setting, or count from 0"
            )
        causes = {
            "timezone": (has_offsets and "its times have offsets")
            or (not (moments or self.clocks) and "it has no times of day"),
            "year": not (moments or columns.month or columns.year) and "it has no dates",
            "stamps": not (moments or self.clocks) and "it has no times of day",
        }
        return {setting: cause for setting, cause in causes.items() if cause}

    @cached_property
    def counts_hours(self) -> bool:
        return bool(self.columns.hour and self.clocks and self._first_hour)

    def _drop_undated(self, column: str) -> None:
        table = self.table
        dated = table.needing(_NO_ROWS).moments(column).astype(bool)
        if dated.all():
            return
        try:
            table.moments(column)
        except InputError as error:
            if not dated.any():
                raise
            self.unreadable = error
        if not dated[: np.flatnonzero(dated)[-1]].all():
            place = table.where(int(dated.argmin()))
            table.notes.append(
                f"{table.name}, {place}: has no time that can be read, so is ignored"
            )
        self.table = table.select(dated)

    @cached_property
    def zone(self) -> tzinfo:
        """The zone of times without an offset."""
        return zone_of_times(self.table, self.columns.used, self.fmt.timezone, self.calendar.zone)

    @cached_property
    def are_ends(self) -> bool:
        """Whether each row's time is the end of its step. Counted periods and hours have none."""
        table, column = self.table, self.columns.clock or self.columns.date
        if self.columns.hour and not self.columns.minute and not self._first_hour:
            column = self.columns.hour
        elif self.columns.minute and not self._first_hour:
            return self.fmt.stamps == "end"
        elif self.columns.period or self.columns.hour or not column:
            return False
        title = f"{column} {table.columns[column].title.unit}"
        if is_span(table.text(0, column)):
            return False
        if self.fmt.stamps:
            return self.fmt.stamps == "end"
        if says_start(title) or says_end(title):
            return says_end(title)
        texts = "\n".join(map(text_of, table.columns[column].distinct))
        if re.search(r"(?<![\d:+-])24:00", texts) and not re.search(r"(?<![\d:+-])0?0:00", texts):
            return True
        if self._runs_to_midnight():
            return True
        if comment := comment_on_ends(table):
            table.notes.append(
                f"{table.name}: says {comment[:80]!r}, but each time is read as the start of its "
                "step; `stamps` decides"
            )
        return False

    def _runs_to_midnight(self) -> bool:
        """Whether the times are ends, as they run from one step after a midnight to a midnight.

        Starts that were written in UTC can do so too, and are not taken for ends.
        """
        walls = sorted({moment.replace(tzinfo=None) for moment in self.moments or ()})
        if len(walls) < 3 or walls[-1].time() != time():
            return False
        step = walls[1] - walls[0]
        if step > HOUR or (walls[0] - step).time() != time():
            return False
        first = next(at for at in self.moments or () if at.replace(tzinfo=None) == walls[0])
        are_ends = (first.tzinfo or self.zone).utcoffset(walls[0]) != step
        self.table.notes.append(
            f"{self.table.name}: runs from {walls[0]:%H:%M} to midnight, and each time is read as "
            f"the {'end' if are_ends else 'start'} of its step; `stamps` decides"
        )
        return are_ends

    @cached_property
    def clocks(self) -> list[timedelta] | None:
        """Each row's time since midnight, from a column of clock times or of hours."""
        table, columns = self.table, self.columns
        if columns.clock:
            return list(table.parsed(columns.clock, _clock))
        if not columns.hour or (columns.period and not self._periods_an_hour):
            return None
        minutes = 60 * (table.parsed(columns.hour, _hour) - self._first_hour)
        if columns.minute:
            minutes += table.numbers(columns.minute).astype(int)
        elif columns.period:
            minutes += (self.periods - 1) * (60 // self._periods_an_hour)
        return [timedelta(minutes=int(minute)) for minute in minutes]

    @cached_property
    def _first_hour(self) -> int:
        return int(0 not in self.table.parsed(str(self.columns.hour), _hour))

    @cached_property
    def periods(self) -> Ints:
        """Each row's period, counted from 1 also where the table counts from 0."""
        table, column = self.table, str(self.columns.period or self.columns.cycle)
        from_0 = column.casefold() != "cycle" and bool(table.numbers(column).min() == 0)
        return table.counts(column, 10**9, least=1 - from_0) + from_0

    @cached_property
    def _periods_an_hour(self) -> int:
        """The number of periods in an hour if they start again each hour, or else 0."""
        hours = len(self.table.columns[str(self.columns.hour)].distinct)
        most = int(self.periods.max())
        return most if most in (2, 4, 12) and hours > most else 0

    @cached_property
    def moments(self) -> list[datetime] | None:
        """Each row's time, if the table has dates."""
        moments, zones = self._written_moments(), zones_by_row(self.table)
        if not moments or self.fmt.timezone or len(set(zones)) < 2:
            return moments
        pairs = zip(moments, zones, strict=True)
        return [moment if moment.tzinfo else moment.replace(tzinfo=zone) for moment, zone in pairs]

    def _written_moments(self) -> list[datetime] | None:
        columns = self.columns
        if columns.date and not (columns.clock or columns.hour or columns.period):
            return list(self.table.moments(columns.date))
        if not (columns.date or columns.day):
            return None
        midnights = [datetime.combine(day, time()) for day in self.days]
        if self.lengths:
            starts = zip(self.days, self.periods.tolist(), self.lengths, strict=True)
            return [self._after_midnight(day, (n - 1) * length) for day, n, length in starts]
        clocks = self.clocks or [timedelta()] * len(self.table)
        # Hours from 1 are counted, so a day may have 23 or 25. One that ends at 24 is by the clock.
        last_hours = _most_by_day(self.days, [clock // HOUR + 1 for clock in clocks])
        return [
            self._after_midnight(day, clock)
            if self.counts_hours and last_hours[day] != 24
            else midnight + clock
            for day, midnight, clock in zip(self.days, midnights, clocks, strict=True)
        ]

    def _after_midnight(self, day: date, elapsed: timedelta) -> datetime:
        midnight = from_us(to_us(datetime.combine(day, time(), self.zone)))
        return (midnight + elapsed).astimezone(self.zone)

    @cached_property
    def lengths(self) -> list[timedelta] | None:
        """How long each row's period is: a cycle, unless the periods fill their day otherwise."""
        if not self.columns.period or self.clocks:
            return None
        table, usual = self.table, self.calendar.cycle_minutes
        last = _most_by_day(self.days, self.periods.tolist())
        day_minutes = {day: self.minutes_of(day) for day in last}
        filling = {day: day_minutes[day] / count for day, count in last.items()}
        whole = Counter(
            length for length in filling.values() if length in (*_PERIOD_MINUTES, usual)
        )
        common = whole.most_common(1)[0][0] if whole else usual
        final = self.calendar.days[-1]
        if len(last) == 1 and common > usual and last.get(final.date, 0) >= len(final.cycles):
            common = usual  # The rows end with the run, before their day does.
        # One day alone that has half as many periods is more likely cut short.
        minutes = {day: length if whole[length] > 1 else common for day, length in filling.items()}
        for day in self.calendar.days:
            if last.get(day.date, 0) * minutes.get(day.date, 0) > day_minutes.get(day.date, 0):
                most = int(day_minutes[day.date] // minutes[day.date])
                rows = (np.array(self.days) == day.date) & (self.periods > most)
                cause = f"{self.periods[rows.argmax()]} is past the day's last period, {most}"
                table.refuse(rows, self.columns.period, f"{cause}; check `timezone` and the date")
        if common > usual:
            table.notes.append(
                f"{table.name}: its periods fill a day at {common:g} minutes each, so are read "
                f"as that long, and not as cycles of {usual}"
            )
        return [timedelta(minutes=minutes[day]) for day in self.days]

    def minutes_of(self, day: date) -> int:
        start, end = (datetime.combine(day + timedelta(n), time(), self.zone) for n in (0, 1))
        return (to_us(end) - to_us(start)) // MINUTE_US

    @cached_property
    def days(self) -> list[date]:
        table, columns = self.table, self.columns
        if columns.date:
            return list(table.dates(columns.date))
        days = []
        numbers = table.counts(str(columns.day), 31)
        for row, ((year, month), day) in enumerate(zip(self.months, numbers, strict=True)):
            try:
                days.append(date(year or self.fmt.year or 0, month, day))
            except ValueError:
                cause = f"month {month} of {year} has no day {day}; mend the date"
                table.refuse(
                    row, columns.day, cause if year else "has no year; give it with `year`"
                )
        return days

    @cached_property
    def months(self) -> list[tuple[int | None, int]]:
        table, column = self.table, str(self.columns.month)
        if readings(table.text(0, column), table.fmt.date_order):
            return [(day.year, day.month) for day in table.dates(column)]
        months = list(table.parsed(column, _month))
        if not self.columns.year:
            return months
        years = table.counts(self.columns.year, 9999).tolist()
        return [
            (stated_year or year, month)
            for (stated_year, month), year in zip(months, years, strict=True)
        ]

    def in_file(self, day: date) -> date:
        """The file's day that stands in for one of the run. 28 February does for the 29th."""
        year = self.fmt.year or day.year
        return date(year, day.month, min(day.day, monthrange(year, day.month)[1]))

    def has_values(self, row: int) -> bool:
        """Whether a row has its values, which some sources omit in the hour that clocks skip."""
        table = self.table
        others = (name for name in table.columns if name not in self.columns.used)
        texts = (table.text(row, name) for name in others if table.columns[name].numeric)
        return all(re.search("[0-9]", text) for text in texts)

    def repeated(
        self, first: int, second: int, what: str, *, may_be_clocks: bool = False
    ) -> InputError:
        """The error for two rows of one time, which names a column that tells them apart."""
        table = self.table
        differing = [
            name
            for name in table.columns
            if name not in self.columns.used and table.text(first, name) != table.text(second, name)
        ]
        remedy = "give each time once"
        # The values differ too, but they have the most spellings.
        labels = sorted(differing, key=lambda name: len(table.columns[name].distinct))
        labels.sort(key=lambda name: table.columns[name].numeric)
        others = len(table.columns) - len(self.columns.used)
        if may_be_clocks and all(table.columns[name].numeric for name in labels):
            remedy += ", or name the table's `timezone` if its clocks went back then"
        elif labels and others > 1:
            name, text = labels[0], table.text(first, labels[0])
            remedy = f"they differ in {name!r}, so choose a series with `where: {{{name}: {text}}}`"
            if text in ("0", "1") and not (self.clocks or self.columns.period):
                remedy += f", or set `period_column: {name}` if it counts the day's periods"
        place = f"{table.name}, {table.where(second)}"
        return InputError(f"{place}: {what} repeats {table.where(first)}; {remedy}")


def _most_by_day(days: list[date], numbers: list[int]) -> dict[date, int]:
    return dict(sorted(zip(days, numbers, strict=True)))


def _clock(cell: Cell) -> timedelta:
    if (clock := parse_clock(text_of(cell))) is None:
        raise ValueError(f"{text_of(cell)!r} is not a time of day; write one like 13:30")
    return clock


def _hour(cell: Cell) -> int:
    hour = re.fullmatch(r"(?i:he? ?)?([0-9]{1,2})(?:[.,]0+| ?[abxABX*])?", text := text_of(cell))
    if not hour or int(hour[1]) > 25:
        raise ValueError(f"{text!r} is not an hour; count 1 to 24, or 0 to 23, in each day")
    return int(hour[1])


def _month(cell: Cell) -> tuple[int | None, int]:
    if (month := parse_month(text_of(cell))) is None:
        raise ValueError(f"{text_of(cell)!r} is not a month; write one like 2026-03")
    return month
