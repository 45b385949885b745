"""The physical world: forecasts, their errors and forced outages."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import repeat
from math import exp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateclock.domain.book import Flags, Ints
from gateclock.domain.calendar import MINUTE_US, Cycle, Day
from gateclock.domain.money import divide, to_kw
from gateclock.domain.position import Position
from gateclock.domain.results import Telemetry
from gateclock.domain.scenario import Member, Scenario
from gateclock.simulation.costs import CostCurve, cost_curves
from gateclock.simulation.seeded import draw, smooth_noise

_HOUR_US = 60 * MINUTE_US
_WEATHER_SPAN_US = 18 * _HOUR_US
_ERROR_SPAN_US = 2 * _HOUR_US
_OUTAGE_HOURS = (2, 8)
_SATURDAY = 5


class _Conditions(NamedTuple):
    """A day's, by period and unit."""

    forecast_kw: Ints
    error: NDArray[np.float64]
    actual_kw: Ints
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
        self._conditions = lru_cache(maxsize=2)(self._draw_conditions)
        units = scenario.units.values()
        self._names = list(scenario.units)
        self._sign = np.array([unit.sign for unit in units])
        self._capacity_kw = np.array([unit.capacity_kw for unit in units])
        self._has_forecast = np.array([unit.forecast is not None for unit in units])
        self._has_actual = np.array([unit.actual is not None for unit in units])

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

    def _draw_conditions(self, day: Day) -> _Conditions:
        cycles = self.cycles(day)
        shape = (len(cycles), len(self._names))
        found = _Conditions(
            np.zeros(shape, np.int64),
            np.ones(shape),
            np.zeros(shape, np.int64),
            np.zeros(shape, bool),
        )
        for member in self.scenario.roster:
            unit, column = member.unit, member.number
            if unit.forecast is not None:
                found.forecast_kw[:, column] = self.forecast_kw(member.name, day) or 0
            if unit.actual is not None:
                found.actual_kw[:, column] = list(map(to_kw, unit.actual.over(cycles)))
                continue
            if unit.error:
                found.error[:, column] = self._draw_errors(member.name, day)
            if unit.outage_rate and (outage := self._outage(member.name, day)):
                found.out[:, column] = [cycle.start_us in outage for cycle in cycles]
        return found

    def _column(self, kw_by_unit: Mapping[str, int]) -> Ints:
        return np.fromiter(map(kw_by_unit.get, self._names, repeat(0)), np.int64, len(self._names))

    def _output_kw(self, cycle: Cycle, scheduled_kw: Ints) -> Ints:
        """What each unit injects if balancing leaves it alone."""
        forecast_kw, error, actual_kw, out = (
            row[cycle.period - 1] for row in self._conditions(cycle.day)
        )
        sign, capacity_kw = self._sign, self._capacity_kw
        expected_kw = np.where(self._has_forecast, sign * forecast_kw, scheduled_kw)
        strayed_kw = np.rint(expected_kw * error).astype(np.int64)
        strayed_kw = np.maximum(-capacity_kw, np.minimum(strayed_kw, capacity_kw))
        output_kw = np.where(self._has_actual, sign * actual_kw, strayed_kw)
        # A unit that was awarded only a share of its forecast is held to that share.
        curtailed = (expected_kw != 0) & (sign * scheduled_kw < sign * expected_kw)
        for unit in curtailed.nonzero()[0].tolist():
            share = int(sign[unit] * scheduled_kw[unit]), abs(int(expected_kw[unit]))
            output_kw[unit] = divide(int(output_kw[unit]) * share[0], share[1])
        return np.where(out, 0, output_kw)

    def telemetry(self, cycle: Cycle, position: Position) -> Telemetry:
        scheduled_kw = self._column(position.energy_kw)
        deviation_kw = self._output_kw(cycle, scheduled_kw) - scheduled_kw
        return Telemetry.model_construct(
            deviation_kw=dict(zip(self._names, deviation_kw.tolist(), strict=True))
        )

    def metered_kw(self, cycle: Cycle, position: Position) -> dict[str, int]:
        """The true readings. A unit follows its activation as far as it physically can."""
        output_kw = self._output_kw(cycle, self._column(position.energy_kw))
        metered_kw = dict(zip(self._names, output_kw.tolist(), strict=True))
        for name, move_kw in position.activation_kw.items():
            if not self.is_out(member := self.scenario.members[name], cycle.day, cycle.start_us):
                up_kw, down_kw = member.unit.room_kw(metered_kw[name])
                metered_kw[name] += max(-down_kw, min(move_kw, up_kw))
        return metered_kw
