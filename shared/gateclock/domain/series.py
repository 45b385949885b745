"""A number that may change from cycle to cycle."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property, lru_cache
from typing import Annotated, Any, Self

from pydantic import Field, model_serializer, model_validator

from gateclock.domain.calendar import Calendar, Cycle
from gateclock.domain.fields import Model
from gateclock.domain.money import Exact, exact, simplest

_DAY_MINUTES = 1440
_Value = Annotated[float, Field(ge=-(10**12), le=10**12)]
_Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]

_FORMS = ("value", "cycles", "daily", "monthly", "by_day", "by_month", "by_year")


class Series(Model):
    """A number, a list with a value for each cycle of the run, or one of the keys below."""

    value: _Value | None = None
    """The same in every cycle; short form: the number itself."""
    cycles: list[_Value] | None = None
    """A value for each cycle of the run; short form: the list itself."""
    daily: list[_Value] | None = None
    """A profile that repeats each day by the wall clock, in equal steps, such as 24 or 48."""
    monthly: Annotated[list[_Value], Field(min_length=12, max_length=12)] | None = None
    """Twelve values from January, repeated each year."""
    by_day: dict[date, _Value] | None = None
    """A value for each day, as `2026-03-02: 10`."""
    by_month: dict[_Month, _Value] | None = None
    """A value for each month, as `2026-03: 10`."""
    by_year: dict[int, _Value] | None = None
    """A value for each year, as `2026: 10`."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, given: Any) -> Any:
        if isinstance(given, dict | Series):
            return given
        return {"cycles" if isinstance(given, list | tuple) else "value": given}

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if len(self._forms()) != 1:
            forms = ", ".join(_FORMS[2:])
            raise ValueError(f"give a number, a list, a file, or exactly one of: {forms}")
        if self.daily is not None and (not self.daily or _DAY_MINUTES % len(self.daily)):
            raise ValueError(
                f"{len(self.daily)} values do not split a day into whole minutes; "
                "give 24, 48, 96 or another divisor of 1440"
            )
        return self

    @model_serializer
    def _to_short_form(self) -> Any:
        forms = self._forms()
        return forms.get("value", forms.get("cycles", forms))

    def _forms(self) -> dict[str, Any]:
        return {form: given for form in _FORMS if (given := getattr(self, form)) is not None}

    def at(self, cycle: Cycle) -> float:
        """The value in a cycle. Raises LookupError past the series' end."""
        if self.value is not None:
            return self.value
        if self.cycles is not None:
            return self.cycles[cycle.index]
        if self.daily is not None:
            return _mean_over(self.daily, cycle)
        day = cycle.day.date
        if self.monthly is not None:
            return self.monthly[day.month - 1]
        if self.by_month is not None:
            return self.by_month[f"{day:%Y-%m}"]
        if self.by_day is not None:
            return self.by_day[day]
        return (self.by_year or {})[day.year]

    @cached_property
    def varies_within_day(self) -> bool:
        return self.cycles is not None or self.daily is not None

    def over(self, cycles: list[Cycle]) -> list[float]:
        """The values in some cycles of one day."""
        if self.cycles is not None and cycles[-1].index < len(self.cycles):
            return [self.cycles[cycle.index] for cycle in cycles]
        if self.varies_within_day:
            return list(map(self.at, cycles))
        return [self.at(cycles[0])] * len(cycles)

    def exact_at(self, cycle: Cycle) -> Exact:
        return _exact(self.at(cycle))

    def values(self) -> Iterator[float]:
        for given in self._forms().values():
            if isinstance(given, dict):
                yield from given.values()
            else:
                yield from given if isinstance(given, list) else [given]

    def gap(self, calendar: Calendar, first: date | None, last: date | None) -> str | None:
        """Why the series does not cover the run's days from `first` to `last`, if it does not."""
        for day in calendar.days:
            if not (first or day.date) <= day.date <= (last or day.date):
                continue
            try:
                self.at(calendar.cycle(day.cycles[-1]))
            except IndexError:
                return (
                    f"the series has {len(self.cycles or ())} values, but the run needs "
                    f"{day.cycles.stop} to cover {day.date}; add values or shorten the run"
                )
            except KeyError:
                return f"the series has no value for {day.date}; add one or shorten the run"
        return None


@lru_cache(maxsize=4096)
def _exact(value: float) -> Exact:
    return simplest(exact(value))


def _mean_over(profile: list[float], cycle: Cycle) -> float:
    step = _DAY_MINUTES // len(profile)
    if cycle.minute % step + cycle.minutes <= step:
        return profile[cycle.minute // step]
    minutes = range(cycle.minute, cycle.minute + cycle.minutes)
    return float(
        sum(exact(profile[minute // step % len(profile)]) for minute in minutes) / len(minutes)
    )
