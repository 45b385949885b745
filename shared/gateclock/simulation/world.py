"""The physical world: forecasts, their errors and forced outages."""

from functools import lru_cache
from math import exp

from gateclock.domain.calendar import MINUTE_US, Cycle, Day
from gateclock.domain.money import divide, to_kw
from gateclock.domain.position import Position
from gateclock.domain.results import Telemetry
from gateclock.domain.scenario import Member, Scenario
from gateclock.simulation.seeded import draw, smooth_noise

_HOUR_US = 60 * MINUTE_US
_WEATHER_SPAN_US = 18 * _HOUR_US
_ERROR_SPAN_US = 2 * _HOUR_US
_OUTAGE_HOURS = (2, 8)
_SATURDAY = 5


class World:
    """A pure function of the scenario and its seed; only a few days are kept at hand."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        recent = lru_cache(maxsize=3 * len(scenario.units))
        self.cycles = lru_cache(maxsize=3)(scenario.calendar.cycles_of)
        self.forecast_kw = recent(self._forecast_kw)
        self._errors = recent(self._draw_errors)
        self._outage = recent(self._draw_outage)

    def _forecast_kw(self, name: str, day: Day) -> list[int] | None:
        """What a unit expects in a day's cycles. A zone's units of a type share the weather."""
        unit, cycles = self.scenario.units[name], self.cycles(day)
        if unit.forecast is None:
            return None
        key = (self.scenario.seed, "weather", unit.zone, unit.type)
        weather = smooth_noise([cycle.start_us for cycle in cycles], _WEATHER_SPAN_US, *key)
        weekend = unit.weekend if day.date.weekday() >= _SATURDAY else 1
        expected = (
            unit.forecast.at(cycle)
            * (unit.scale.at(cycle) if unit.scale else 1)
            * weekend
            * exp(unit.weather * noise - unit.weather**2 / 2)
            for cycle, noise in zip(cycles, weather, strict=True)
        )
        return [min(to_kw(mw), unit.capacity_kw) for mw in expected]

    def _draw_errors(self, name: str, day: Day) -> list[float]:
        starts = [cycle.start_us for cycle in self.cycles(day)]
        noise = smooth_noise(starts, _ERROR_SPAN_US, self.scenario.seed, "error", name)
        return [max(0.0, 1 + self.scenario.units[name].error * each) for each in noise]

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

    def output_kw(self, member: Member, cycle: Cycle, scheduled_kw: int) -> int:
        """What a unit injects if balancing leaves it alone."""
        unit = member.unit
        if self.is_out(member, cycle.day, cycle.start_us):
            return 0
        forecast = self.forecast_kw(member.name, cycle.day)
        expected_kw = unit.sign * forecast[cycle.period - 1] if forecast else scheduled_kw
        if unit.actual is not None:
            possible_kw = unit.sign * to_kw(unit.actual.at(cycle))
        else:
            error = self._errors(member.name, cycle.day)[cycle.period - 1] if unit.error else 1
            possible_kw = max(-unit.capacity_kw, min(round(expected_kw * error), unit.capacity_kw))
        if expected_kw and unit.sign * scheduled_kw < unit.sign * expected_kw:
            # It was awarded only a share of its forecast, and is held to that share.
            return divide(possible_kw * unit.sign * scheduled_kw, abs(expected_kw))
        return possible_kw

    def telemetry(self, cycle: Cycle, position: Position) -> Telemetry:
        deviation_kw = {}
        for member in self.scenario.roster:
            scheduled_kw = position.scheduled_kw(member.name)
            deviation_kw[member.name] = self.output_kw(member, cycle, scheduled_kw) - scheduled_kw
        return Telemetry(deviation_kw=deviation_kw)

    def metered_kw(self, cycle: Cycle, position: Position) -> dict[str, int]:
        """The true readings. A unit follows its activation as far as it physically can."""
        moves, metered_kw = position.activation_kw, {}
        for member in self.scenario.roster:
            kw = self.output_kw(member, cycle, position.scheduled_kw(member.name))
            if member.name in moves and not self.is_out(member, cycle.day, cycle.start_us):
                up_kw, down_kw = member.unit.room_kw(kw)
                kw += max(-down_kw, min(moves[member.name], up_kw))
            metered_kw[member.name] = kw
        return metered_kw
