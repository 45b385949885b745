"""What happens whatever is traded: the weather, forecasts, their errors and forced outages."""

from datetime import timedelta
from functools import lru_cache
from math import exp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateclock.domain.book import Flags, Ints
from gateclock.domain.calendar import MINUTE_US, Cycle, Day
from gateclock.domain.money import to_kw
from gateclock.domain.scenario import Member, Scenario
from gateclock.world.costs import CostCurve, cost_curves
from gateclock.world.seeded import draw, smooth_noise

_HOUR_US = 60 * MINUTE_US
_WEATHER_SPAN_US = 18 * _HOUR_US
_ERROR_SPAN_US = 2 * _HOUR_US
_OUTAGE_HOURS = (2, 8)
_SATURDAY = 5
# The share of a forecast's error that is known from an hour before delivery.
_MOST_KNOWN = 0.8


class Conditions(NamedTuple):
    """A day's, by period and unit, each in the unit's own direction.

    `real_kw` is the wind, sun or need of a unit that has a forecast or an `actual`.
    """

    forecast_kw: Ints
    error: NDArray[np.float64]
    real_kw: Ints
    out: Flags


class World:
    """A pure function of the scenario and its seed; only a few days are kept at hand."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        recent = lru_cache(maxsize=3 * len(scenario.units))
        self.cycles = lru_cache(maxsize=3)(scenario.calendar.cycles_of)
        self.forecast_kw = recent(self._forecast_kw)
        self.cost_curves = recent(self._cost_curves)
        self._outage = recent(self._draw_outage)
        self.capacity_kw = np.array([unit.capacity_kw for unit in scenario.units.values()])
        self._day_ahead_us = lru_cache(maxsize=3)(self._day_ahead_closes_us)
        self.conditions = lru_cache(maxsize=3)(self._draw_conditions)

    def _forecast_kw(self, name: str, day: Day) -> list[int] | None:
        """What a unit expects in a day's cycles. A zone's units of a type share the weather."""
        unit, cycles = self.scenario.units[name], self.cycles(day)
        if unit.forecast is None:
            return None
        key = (self.scenario.seed, "weather", unit.zone, unit.type)
        weather = smooth_noise([cycle.start_us for cycle in cycles], _WEATHER_SPAN_US, *key)
        weekend = unit.weekend if day.date.weekday() >= _SATURDAY else 1
        scale = unit.scale.over(cycles) if unit.scale else [1] * len(cycles)
        spread, capacity_kw = unit.weather, unit.capacity_kw
        return [
            min(to_kw(mw * factor * weekend * exp(spread * noise - spread**2 / 2)), capacity_kw)
            for mw, factor, noise in zip(unit.forecast.over(cycles), scale, weather, strict=True)
        ]

    def _cost_curves(self, name: str, day: Day) -> list[CostCurve]:
        return cost_curves(
            self.scenario, self.scenario.units[name], self.cycles(day), self.forecast_kw(name, day)
        )

    def _draw_errors(self, name: str, day: Day) -> NDArray[np.float64]:
        starts = [cycle.start_us for cycle in self.cycles(day)]
        noise = smooth_noise(starts, _ERROR_SPAN_US, self.scenario.seed, "error", name)
        return np.maximum(0.0, 1 + self.scenario.units[name].error * np.array(noise))

    def _draw_outage(self, name: str, day: Day) -> range:
        key = (self.scenario.seed, "outage", name, day.date.toordinal())
        if draw(*key) >= self.scenario.units[name].outage_rate:
            return range(0)
        least, most = _OUTAGE_HOURS
        start_us = day.start_us + int(draw(*key, "start") * 24 * _HOUR_US)
        return range(
            start_us, start_us + int((least + draw(*key, "length") * (most - least)) * _HOUR_US)
        )

    def is_out(self, member: Member, day: Day, instant_us: int) -> bool:
        """Whether the unit is in a forced outage, which ends with its day at the latest."""
        unit = member.unit
        if not unit.outage_rate or unit.actual is not None:
            return False
        return instant_us in self._outage(member.name, day)

    def _draw_conditions(self, day: Day) -> Conditions:
        cycles = self.cycles(day)
        shape = (len(cycles), len(self.scenario.units))
        forecast_kw, real_kw = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        error, out = np.ones(shape), np.zeros(shape, bool)
        for column, name, unit, _, _ in self.scenario.roster:
            if unit.error and unit.actual is None:
                error[:, column] = self._draw_errors(name, day)
            if unit.forecast is not None:
                forecast_kw[:, column] = self.forecast_kw(name, day) or 0
                real_kw[:, column] = np.rint(forecast_kw[:, column] * error[:, column])
            if unit.actual is not None:
                real_kw[:, column] = list(map(to_kw, unit.actual.over(cycles)))
            elif unit.outage_rate and (outage := self._outage(name, day)):
                out[:, column] = [cycle.start_us in outage for cycle in cycles]
        return Conditions(forecast_kw, error, np.minimum(real_kw, self.capacity_kw), out)

    def latest_forecast_kw(self, member: Member, cycle: Cycle, known_us: int) -> int:
        """What a unit with a forecast expects of a cycle at some time.

        It knows none of the error as the day-ahead gate closes, and then evenly more of it.
        """
        conditions, place = self.conditions(cycle.day), (cycle.period - 1, member.number)
        first_kw, real_kw = int(conditions.forecast_kw[place]), int(conditions.real_kw[place])
        first_us, last_us = self._day_ahead_us(cycle.day), cycle.start_us - _HOUR_US
        if known_us <= first_us:
            return first_kw
        progress = 1 if known_us >= last_us else (known_us - first_us) / (last_us - first_us)
        return max(0, first_kw + round(_MOST_KNOWN * progress * (real_kw - first_kw)))

    def _day_ahead_closes_us(self, day: Day) -> int:
        return self.scenario.calendar.instant(
            day.date - timedelta(1), self.scenario.day_ahead.closes
        )
