"""Days and cycles. Instants are microseconds since 1970 in UTC."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.errors import InputError

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
_CYCLES_KEPT = 2000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_us(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)


def from_us(instant_us: int) -> datetime:
    return _EPOCH + timedelta(0, 0, instant_us)


@dataclass(frozen=True)
class Day:
    """A delivery day. `cycles` holds the run's numbers of its cycles, which count from 0.

    `length` is how many cycles the whole day has; a run may end sooner.
    """

    index: int
    date: date
    start_us: int
    cycles: range
    length: int

    def __hash__(self) -> int:
        return self.start_us

    @property
    def periods(self) -> range:
        return range(1, len(self.cycles) + 1)

    @property
    def complete(self) -> bool:
        return len(self.cycles) == self.length


@dataclass(frozen=True)
class Cycle:
    """`period` counts the day's cycles from 1; `minute` is the start on the wall clock."""

    index: int
    day: Day
    period: int
    start_us: int
    minutes: int
    minute: int

    @property
    def end_us(self) -> int:
        return self.start_us + self.minutes * MINUTE_US

    @property
    def ends_day(self) -> bool:
        return self.index == self.day.cycles[-1]


class When(NamedTuple):
    """For each of some cycles: its day's place in the run, its start, and its period."""

    day: Ints
    start_us: Ints
    period: Ints


class Calendar:
    """The days of a run in its time zone, so a day may have 23 or 25 hours."""

    def __init__(
        self, timezone: str, start: date, cycle_minutes: int, days: int, cycles: int | None = None
    ) -> None:
        self.zone = ZoneInfo(timezone)
        self.cycle_minutes = cycle_minutes
        self.days: list[Day] = []
        self.cycle_count = 0
        while self.cycle_count < cycles if cycles else len(self.days) < days:
            self._add_day(start + timedelta(len(self.days)), cycles)
        self._firsts = [day.cycles[0] for day in self.days]
        self._recent: dict[int, Cycle] = {}

    def _add_day(self, day: date, limit: int | None) -> None:
        start_us = self.instant(day, time())
        length_us = self.instant(day + timedelta(1), time()) - start_us
        count, rest = divmod(length_us, self.cycle_minutes * MINUTE_US)
        if rest or not count:
            raise InputError(
                f"{day} lasts {length_us / MINUTE_US:g} minutes in {self.zone}, which is no whole "
                f"number of {self.cycle_minutes}-minute cycles; use shorter cycles"
            )
        first = self.cycle_count
        self.cycle_count = min(first + count, limit or first + count)
        cycles = range(first, self.cycle_count)
        self.days.append(Day(len(self.days), day, start_us, cycles, count))

    def instant(self, day: date, clock: time) -> int:
        return to_us(datetime.combine(day, clock, self.zone))

    def local(self, instant_us: int) -> datetime:
        return from_us(instant_us).astimezone(self.zone)

    def day_on(self, day: date) -> Day | None:
        index = (day - self.days[0].date).days
        return self.days[index] if 0 <= index < len(self.days) else None

    def cycle(self, index: int) -> Cycle:
        if (cycle := self._recent.get(index)) is None:
            if len(self._recent) > _CYCLES_KEPT:
                self._recent.clear()
            cycle = self._recent[index] = self._cycle(index)
        return cycle

    def _cycle(self, index: int) -> Cycle:
        day = self.days[bisect_right(self._firsts, index) - 1]
        offset = index - day.cycles[0]
        start_us = day.start_us + offset * self.cycle_minutes * MINUTE_US
        start = self.local(start_us)
        minute = start.hour * 60 + start.minute
        return Cycle(index, day, offset + 1, start_us, self.cycle_minutes, minute)

    def when(self, cycles: Ints) -> When:
        first, last = (int(cycles.min()), int(cycles.max())) if len(cycles) else (0, 0)
        # Many rows share a few cycles, so each is worked out once.
        span, firsts = np.arange(first, last + 1), np.array(self._firsts)
        day = firsts.searchsorted(span, side="right") - 1
        start_us = self.days[0].start_us + span * (self.cycle_minutes * MINUTE_US)
        place = cycles - first
        return When(day[place], start_us[place], (span - firsts[day] + 1)[place])

    def periods_in(self, day: Day) -> int:
        """How many periods the day has, also where the run ends within it."""
        end_us = self.instant(day.date + timedelta(1), time())
        return (end_us - day.start_us) // (self.cycle_minutes * MINUTE_US)

    def cycles_of(self, day: Day) -> list[Cycle]:
        return [self.cycle(index) for index in day.cycles]
