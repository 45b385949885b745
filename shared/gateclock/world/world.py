"""What happens whatever is traded: the weather, forecasts, their errors and forced outages."""

from datetime import timedelta
from functools import cache, lru_cache
from math import exp
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.calendar import MINUTE_US, Cycle, Day
from gateclock.domain.money import all_to_kw
from gateclock.domain.scenario import Scenario
from gateclock.world.capability import Known, Plants
from gateclock.world.costs import Bands, CostCurves
from gateclock.world.seeded import SmoothNoise, draw

_HOUR_US = 60 * MINUTE_US
_WEATHER_SPAN_US = 18 * _HOUR_US
_ERROR_SPAN_US = 2 * _HOUR_US
_OUTAGE_HOURS = (2, 8)
_SATURDAY = 5
# The share of a forecast's error that is known from an hour before delivery.
_MOST_KNOWN = 0.8
_DAYS_KEPT = 3


class Conditions(NamedTuple):
    """A day's conditions by period and unit, each in the unit's own direction.

    `real_kw` is the wind, sun or need of a unit that has a forecast or an `actual`.
    """

    forecast_kw: Ints
    error: Floats
    real_kw: Ints
    out: Flags


class _Instants(NamedTuple):
    """When a day's day-ahead gate closes, and when each cycle starts, as a column."""

    day_ahead_us: int
    start_us: Ints


class World:
    """A pure function of the scenario and its seed; only a few days are kept at hand."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._fleet = scenario, scenario.fleet
        self.bands, self.plants = Bands(scenario), Plants(scenario)
        self.has_real: Flags = self._fleet.array(lambda unit: bool(unit.forecast or unit.actual))
        # The generators whose default bids depend on their state: later, and day-ahead too. The
        # auction sees to a ramp that it keeps.
        stateful = self._fleet.is_generator & (self._fleet.has_plant_state | self._fleet.has_charge)
        self.trades_on_state: Flags = stateful
        self.bids_on_state: Flags = stateful.copy()
        self.bids_on_state[scenario.ramps_kept] = False
        self.bids_on_state |= stateful & (self._fleet.commits | self._fleet.has_charge)
        # The plants that the operator starts and stops. They offer their costs and nothing else.
        is_plant = self._fleet.is_generator & self._fleet.controllable
        must_give_water = self._fleet.has_charge & self._fleet.array(lambda u: bool(u.must_run))
        has_limits = self._fleet.has_plant_state | must_give_water
        self.is_scheduled: Flags = is_plant & has_limits & scenario.is_central
        self.bids_on_state &= ~self.is_scheduled
        self.plans_starts: Flags = self._fleet.plans_starts & ~self.is_scheduled
        recent = lru_cache(maxsize=_DAYS_KEPT)
        self.cycles = recent(scenario.calendar.cycles_of)
        self.forecast_kw = recent(self._forecast_kw)
        self.cost_curves = recent(self._cost_curves)
        self.conditions = recent(self._draw_conditions)
        self._outages = recent(self._draw_outages)
        self._instants = recent(self._find_instants)

    def _find_instants(self, day: Day) -> _Instants:
        eve, closes = day.date - timedelta(1), self.scenario.day_ahead.closes
        start_us = np.array([[cycle.start_us] for cycle in self.cycles(day)])
        return _Instants(self.scenario.calendar.instant(eve, closes), start_us)

    def _forecast_kw(self, day: Day) -> Ints:
        """What the units expect, by period and unit. A zone's units of a type share the weather."""
        cycles, seed = self.cycles(day), self.scenario.seed
        noise = SmoothNoise(self._instants(day).start_us.ravel().tolist(), _WEATHER_SPAN_US)

        @cache
        def weather(zone: str, kind: str, spread: float) -> list[float]:
            # NumPy's `exp` differs in its last digit from one processor to another.
            normal = noise.draw(seed, "weather", zone, kind).tolist()
            return [exp(spread * number - spread**2 / 2) for number in normal]

        mw = np.zeros((len(self._fleet), len(cycles)))
        for number, _, unit, _, _ in self.scenario.roster:
            if unit.forecast is None:
                continue
            row = mw[number]
            row[:] = unit.forecast.over(cycles)
            if unit.scale:
                row *= unit.scale.over(cycles)
            if day.date.weekday() >= _SATURDAY:
                row *= unit.weekend
            if unit.weather:
                row *= weather(unit.zone, unit.type, unit.weather)
        return all_to_kw(np.minimum(mw.T, 10.0**12, order="C")).clip(None, self._fleet.capacity_kw)

    def _cost_curves(self, day: Day) -> CostCurves:
        """Up to each unit's forecast or capacity."""
        fleet = self._fleet
        most_kw = np.where(fleet.has_forecast, self.forecast_kw(day), fleet.capacity_kw)
        return self.full_curves(day).up_to(np.minimum(most_kw, self.plants.limits(day).capacity_kw))

    def full_curves(self, day: Day) -> CostCurves:
        """The units' bands as far as they are available, whatever the weather."""
        return self.bands.curves(self.cycles(day), self.plants.limits(day).availability)

    def truth(self, cycle: Cycle, put_out: set[str]) -> Known:
        """What the meter meets. `put_out` are the operator's outages."""
        conditions, offset = self.conditions(cycle.day), cycle.period - 1
        out = (
            conditions.out[offset] | self._fleet.among(put_out)
            if put_out
            else conditions.out[offset]
        )
        return Known(conditions.real_kw[offset], self.has_real, out)

    def expected(self, day: Day, offsets: int | slice, known_us: int, announced: Flags) -> Known:
        """What is known of some cycles at an earlier time, with the outages that are announced."""
        forecast_kw = self.latest_forecast_kw(day, offsets, known_us)
        return Known(forecast_kw, self._fleet.has_forecast, announced)

    def _draw_outages(self, day: Day) -> tuple[Ints, Ints]:
        """When each unit's forced outage starts and ends. Both are 0 for a unit that has none."""
        start_us, end_us = np.zeros((2, len(self._fleet)), dtype=np.int64)
        least, most = _OUTAGE_HOURS
        for number, name, unit, _, _ in self.scenario.roster:
            if not unit.outage_rate or unit.actual is not None:
                continue
            key = (self.scenario.seed, "outage", name, day.date.toordinal())
            if draw(*key) < unit.outage_rate:
                start_us[number] = day.start_us + int(draw(*key, "start") * 24 * _HOUR_US)
                hours = least + draw(*key, "length") * (most - least)
                end_us[number] = start_us[number] + int(hours * _HOUR_US)
        return start_us, end_us

    def out_at(self, day: Day, instant_us: int | Ints) -> Flags:
        """Which units are in a forced outage, which ends with its day at the latest."""
        start_us, end_us = self._outages(day)
        return (start_us <= instant_us) & (instant_us < end_us)

    def known_outages(self, day: Day, known_us: int) -> Flags:
        """By period and unit. A unit learns how long a forced outage lasts as it begins."""
        return self.out_at(day, known_us) & self.out_at(day, self._instants(day).start_us)

    def _draw_conditions(self, day: Day) -> Conditions:
        forecast_kw, start_us = self.forecast_kw(day), self._instants(day).start_us
        noise = SmoothNoise(start_us.ravel().tolist(), _ERROR_SPAN_US)
        error, actual_kw = np.ones(forecast_kw.shape), {}
        for number, name, unit, _, _ in self.scenario.roster:
            if unit.actual is not None:
                actual_kw[number] = all_to_kw(np.array(unit.actual.over(self.cycles(day))))
            elif unit.error:
                error[:, number] += unit.error * noise.draw(self.scenario.seed, "error", name)
        error = np.maximum(error, 0.0)
        real_kw = np.rint(forecast_kw * error).astype(np.int64)
        for number, kw in actual_kw.items():
            real_kw[:, number] = kw
        real_kw = np.minimum(real_kw, self._fleet.capacity_kw)
        return Conditions(forecast_kw, error, real_kw, self.out_at(day, start_us))

    def latest_forecast_kw(self, day: Day, offsets: int | slice, known_us: int | Ints) -> Ints:
        """What the units that have a forecast expect of some of a day's cycles, at some time.

        Forecasts improve steadily after the day-ahead gate closes. An hour before delivery, 80% of
        the error is gone.
        """
        first_us, start_us = self._instants(day)
        if isinstance(known_us, int) and known_us <= first_us:
            return self.forecast_kw(day)[offsets]
        conditions = self.conditions(day)
        first_kw, real_kw = conditions.forecast_kw[offsets], conditions.real_kw[offsets]
        span_us = np.maximum(start_us[offsets] - (_HOUR_US + first_us), 1)
        progress = np.minimum(np.maximum(known_us - first_us, 0) / span_us, 1)
        gain_kw = np.rint(_MOST_KNOWN * progress * (real_kw - first_kw)).astype(np.int64)
        latest_kw: Ints = np.maximum(first_kw + gain_kw, 0)
        return latest_kw
