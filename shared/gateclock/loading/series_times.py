"""Which columns of a series table tell the time, and what they say."""

import re
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property

from gateclock.domain.calendar import Calendar, from_us, to_us
from gateclock.domain.errors import InputError, suggest
from gateclock.frames.bid_tables import DAY
from gateclock.loading.timeline import Overlay, overlay
from gateclock.tables import Column, Table
from gateclock.tables.dates import parse_clock, parse_month, readings, zone_of
from gateclock.tables.header import Cell, key_of, text_of, title_of

_TIMES = ("timestamp", "datetime", "start", "start time", "interval start", "thời gian")
_UTC_TIMES = ("time utc", "timestamp utc", "datetime utc", "utc timestamp", "utc time", "utc")
TIME_COLUMNS = (
    Column("cycle", required=False),
    Column("time", _TIMES + _UTC_TIMES, required=False),
    DAY,
    Column("period", required=False),
    Column("hour", ("giờ",), required=False),
    Column("month", required=False),
    Column("year", required=False),
)


class Times:
    """One table and the run's calendar. The columns share the work of reading its times."""

    def __init__(self, table: Table, calendar: Calendar) -> None:
        self.table = table
        self.calendar = calendar
        self._overlays: dict[range, Overlay] = {}
        times = {each.name for each in TIME_COLUMNS}
        self._values = [name for name in table.columns if name not in times]
        self._time = "time" if "time" in table else None
        self._by_hour = "hour" in table and not ("time" in table or "period" in table)
        if self._by_hour and ":" in table.text(0, "hour"):
            self._time, self._by_hour = "hour", False
        if times.isdisjoint(table.columns):
            # Under whatever heading, a first column of dates tells the time.
            first = self._values.pop(0)
            if (
                not self._values
                or not readings(table.text(0, first))
                or table.text(0, first).isdigit()
            ):
                raise InputError(
                    f"{table.name}: no column tells the time; add `time`, `cycle`, "
                    "`day` and `period`, `period`, `hour`, `day`, `month` or `year`"
                )
            self._time = first

    def value_column(self, column: str | None) -> str:
        table, names = self.table, self._values
        if not names:
            raise InputError(f"{table.name}: has only columns that tell the time; add the values")
        found = names if column is None else [name for name in names if name == column]
        if column is not None:
            title = title_of(column)
            found = (
                found
                or [name for name in names if key_of(name) == key_of(column)]
                or [n for n in names if not title.unit and table.columns[n].title.key == title.key]
            )
        if len(found) == 1:
            return found[0]
        if column is None or found:
            listed = ", ".join(map(repr, found[:12]))
            raise InputError(f"{table.name}: has the columns {listed}; choose one with `column`")
        raise InputError(f"{table.name}: has no column {column!r}; {suggest(column, names)}")

    @cached_property
    def clocks(self) -> list[timedelta] | None:
        """Each row's time since midnight, where the time column gives no dates."""
        if self._by_hour:
            hours = self.table.parsed("hour", _hour).tolist()
            return [timedelta(hours=hour - self._first_hour) for hour in hours]
        if not self._time or parse_clock(self.table.text(0, self._time)) is None:
            return None
        return list(self.table.parsed(self._time, _clock))

    @cached_property
    def _first_hour(self) -> int:
        return int(0 not in self.table.parsed("hour", _hour))

    @cached_property
    def moments(self) -> list[datetime] | None:
        """Each row's start, where the table gives dates without periods or full timestamps."""
        table = self.table
        if self._time and self.clocks is None:
            moments = list(table.moments(self._time))
            by_period = "period" in table and all(each.time() == time() for each in moments)
            return None if by_period else moments
        if "day" not in table or "period" in table:
            return None
        if self.clocks is None and not self._has_day_numbers:
            return list(table.moments("day"))
        clocks = self.clocks or [timedelta()] * len(table)
        midnights = [datetime.combine(day, time()) for day in self.days or []]
        if self._by_hour and self._first_hour:
            # Hours from 1 are counted, not read off the clock, so a day may have 23 or 25.
            midnights = [from_us(to_us(each.replace(tzinfo=self.zone))) for each in midnights]
        return [midnight + each for midnight, each in zip(midnights, clocks, strict=True)]

    @cached_property
    def days(self) -> list[date] | None:
        table = self.table
        if "day" not in table:
            return list(table.dates(self._time)) if self._time and not self.clocks else None
        if not self._has_day_numbers:
            return list(table.dates("day"))
        days = []
        for row, ((year, month), day) in enumerate(
            zip(self.months, table.counts("day", 31), strict=True)
        ):
            try:
                days.append(date(year or 0, month, day))
            except ValueError:
                table.refuse(row, "day", f"month {month} of {year} has no day {day}; mend the date")
        return days

    @property
    def _has_day_numbers(self) -> bool:
        table = self.table
        return "month" in table and "day" in table and len(table.text(0, "day")) <= 2

    @cached_property
    def months(self) -> list[tuple[int | None, int]]:
        table = self.table
        if readings(table.text(0, "month"), table.fmt.date_order):
            return [(day.year, day.month) for day in table.dates("month")]
        months = list(table.parsed("month", _month))
        if "year" not in table:
            return months
        years = table.counts("year", 9999).tolist()
        return [(own or year, month) for (own, month), year in zip(months, years, strict=True)]

    @cached_property
    def zone(self) -> tzinfo:
        """The zone of times without an offset: the header's, or else the scenario's."""
        title = self.table.columns[self._time or ("hour" if self._by_hour else "day")].title
        if title.key in map(key_of, _UTC_TIMES):
            title = title._replace(unit="UTC")
        if key_of(title.unit) in ("", "local", "localtime") or _is_pattern(title.unit):
            return self.calendar.zone
        if zone := zone_of(title.unit):
            return zone
        raise InputError(
            f"{self.table.name}, column {title.text!r}: the time zone {title.unit!r} is unknown; "
            "write one like UTC, UTC+7 or Asia/Tokyo"
        )

    def overlay(self, moments: list[datetime], cycles: range) -> Overlay:
        if cycles not in self._overlays:
            self._overlays[cycles] = overlay(self.table, moments, self.zone, self.calendar, cycles)
        return self._overlays[cycles]


def _is_pattern(text: str) -> bool:
    """Such as `yyyy-mm-dd hh:mm`."""
    return set(key_of(text)) <= set("ymdhs")


def _clock(cell: Cell) -> timedelta:
    if (clock := parse_clock(text_of(cell))) is None:
        raise ValueError(f"{text_of(cell)!r} is not a time of day; write one like 13:30")
    return clock


def _hour(cell: Cell) -> int:
    hour = re.fullmatch(r"[hH]?([0-9]{1,2})(?:[.,]0+)?", text := text_of(cell))
    if not hour or int(hour[1]) > 25:
        raise ValueError(f"{text!r} is not an hour; count 1 to 24, or 0 to 23, in each day")
    return int(hour[1])


def _month(cell: Cell) -> tuple[int | None, int]:
    if (month := parse_month(text_of(cell))) is None:
        raise ValueError(f"{text_of(cell)!r} is not a month; write one like 2026-03")
    return month
