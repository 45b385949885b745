"""A year's contract volume, split into months and then cycles by expected output."""

from calendar import monthrange
from collections import Counter
from collections.abc import Iterator
from datetime import date, time
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Annotated

from pydantic import Field

from gateclock.domain.calendar import MINUTE_US, Calendar, Cycle
from gateclock.domain.fields import Model, Problem, Share
from gateclock.domain.money import exact, nearest, split
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series

_Amount = Annotated[float, Field(ge=0, le=10**12)]
_MONTHS = range(1, 13)


class Annual(Model):
    """Qc allocated from a year's volume. The parts are whole kWh and sum exactly to it."""

    expected_mwh: _Amount
    """EGO, the output that is expected in a year."""
    agreed_mwh: _Amount
    """GO, the yearly output on which the contract price was agreed."""
    a: _Amount = 0.9
    """The planned output is at least this many times GO."""
    b: _Amount = 1.1
    """The planned output is at most this many times GO."""
    alpha: Share = 0.95
    """The share of the planned output that is under contract."""
    profile: Series = Field(default_factory=lambda: Series(value=1))
    """The expected output's shape over the year's cycles, in any unit. Default: flat."""
    months: Annotated[list[_Amount], Field(min_length=12, max_length=12)] | None = None
    """The expected output of each month, in any unit. Default: the profile's sums."""

    @cached_property
    def _years(self) -> dict[int, list[int]]:
        return {}

    @cached_property
    def _months(self) -> dict[date, tuple[int, list[int]]]:
        """When a month starts, and its cycles' parts."""
        return {}

    def year_kwh(self) -> int:
        """Qc = alpha x clamp(EGO, a x GO, b x GO).

        >>> Annual(expected_mwh=1200, agreed_mwh=1000).year_kwh()
        1045000
        """
        agreed = exact(self.agreed_mwh)
        planned = min(max(exact(self.expected_mwh), exact(self.a) * agreed), exact(self.b) * agreed)
        return nearest(exact(self.alpha) * planned * 1000)

    def months_kwh(self, scenario: Scenario, year: int) -> list[int]:
        if year not in self._years:
            if self.months:
                weights = list(map(exact, self.months))
            else:
                weights = [_exact_sum(self._shape(scenario, year, month)) for month in _MONTHS]
            self._years[year] = split(self.year_kwh(), weights)
        return self._years[year]

    def cycle_kwh(self, scenario: Scenario, cycle: Cycle) -> int:
        """A cycle's part of its whole month, whichever of the month's days the run has."""
        first = cycle.day.date.replace(day=1)
        if first not in self._months:
            if len(self._months) > 1:
                del self._months[min(self._months)]
            shape = self._shape(scenario, first.year, first.month)
            kwh = self.months_kwh(scenario, first.year)[first.month - 1]
            start_us = scenario.calendar.instant(first, time())
            self._months[first] = (
                start_us,
                split(kwh, list(map(exact, shape))) if kwh else [0] * len(shape),
            )
        start_us, parts = self._months[first]
        return parts[(cycle.start_us - start_us) // (cycle.minutes * MINUTE_US)]

    def _shape(self, scenario: Scenario, year: int, month: int) -> list[float]:
        by_day = _cycles_by_day(scenario.timezone, scenario.cycle_minutes, year, month)
        return [value for cycles in by_day for value in self.profile.over(cycles)]

    def problems(self, scenario: Scenario, days: list[date]) -> Iterator[Problem]:
        if self.a > self.b:
            yield Problem(
                ("annual", "a"), f"{self.a:g} is above b, {self.b:g}; it is the lower bound"
            )
        if self.profile.cycles is not None or min(self.profile.values(), default=0) < 0:
            message = (
                "give 0 or more for whole months, by `daily`, `monthly`, `by_day` or `by_month`"
            )
            yield Problem(("annual", "profile"), message)
            return
        try:
            for day in days:
                if (day == days[0] or day.day == 1) and (known := scenario.calendar.day_on(day)):
                    self.cycle_kwh(scenario, scenario.calendar.cycle(known.cycles[0]))
        except KeyError as error:
            message = f"has no value for {error.args[0]}; it must cover all that is split by it"
            yield Problem(("annual", "profile"), message)
        except ZeroDivisionError:
            yield Problem(("annual",), "a volume falls on a month or year with no expected output")


def _exact_sum(values: list[float]) -> Fraction:
    return sum((exact(value) * count for value, count in Counter(values).items()), Fraction(0))


@lru_cache(maxsize=12)
def _cycles_by_day(timezone: str, minutes: int, year: int, month: int) -> list[list[Cycle]]:
    calendar = Calendar(timezone, date(year, month, 1), minutes, monthrange(year, month)[1])
    return list(map(calendar.cycles_of, calendar.days))
