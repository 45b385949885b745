"""What each unit can do in a cycle. The meter, the operator and the bidders all ask here."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.calendar import Cycle, Day
from gateclock.domain.money import all_to_kw, to_kw
from gateclock.domain.position import Position
from gateclock.domain.scenario import Scenario
from gateclock.domain.state import UNKNOWN, State
from gateclock.domain.units import UNLIMITED_KW, Unit


class Known(NamedTuple):
    """What is known of some cycles: the truth for the meter, and less for everyone else.

    `real_kw` is the wind, sun or need of the units that `has_real` marks.
    """

    real_kw: Ints
    has_real: Flags
    out: Flags


class Capability(NamedTuple):
    """A unit can inject from `lowest_kw` to `highest_kw`, but nothing between 0 and `min_kw`.

    The arrays are by unit, or by period and unit.
    """

    lowest_kw: Ints
    highest_kw: Ints
    min_kw: Ints
    # In the unit's own direction: what it has, whatever its ramps and minimum times allow.
    available_kw: Ints
    # Balancing can turn a load up beyond its need, as far as this.
    lowest_if_called_kw: Ints

    def nearest_kw(self, wanted_kw: Ints, was_on: Flags | bool = True) -> Ints:
        """On a tie between 0 and its minimum, a unit stays on or off as it was.

        >>> wanted_kw, full = np.array([10, 25, 30, 120]), np.full(4, 100)
        >>> plant = Capability(0 * full, full, full // 2, full, 0 * full)
        >>> plant.nearest_kw(wanted_kw, was_on=False).tolist()
        [0, 0, 50, 100]
        """
        kw: Ints = np.minimum(np.maximum(wanted_kw, self.lowest_kw), self.highest_kw)
        if not np.count_nonzero(self.min_kw):
            return kw
        runs = np.where(was_on, 2 * kw >= self.min_kw, 2 * kw > self.min_kw)
        return np.where((kw > 0) & (kw < self.min_kw), np.where(runs, self.min_kw, 0), kw)

    def as_it_is(self, output_kw: Ints) -> "Capability":
        """The same, if a unit with a minimum stays on or off as it is at some output."""
        if not np.count_nonzero(self.min_kw):
            return self
        is_on, has_min = output_kw > 0, self.min_kw > 0
        least_kw = np.where(
            has_min & is_on, np.minimum(self.min_kw, self.highest_kw), -UNLIMITED_KW
        )
        return self._replace(
            lowest_kw=np.maximum(self.lowest_kw, least_kw),
            highest_kw=np.where(has_min & ~is_on, self.lowest_kw, self.highest_kw),
            lowest_if_called_kw=np.maximum(self.lowest_if_called_kw, least_kw),
        )

    def room_kw(self, position: Position) -> tuple[Ints, Ints]:
        """How far each unit can really move up and down from its position, less its reserve.

        Power that a unit has sold and does not have cannot be turned down, and likewise upward.
        """
        kw = np.minimum(np.maximum(position.energy_kw, self.lowest_kw), self.highest_kw)
        up_kw = self.highest_kw - kw - position.reserve_up_kw
        down_kw = kw - self.lowest_kw - position.reserve_down_kw
        return np.maximum(up_kw, 0), np.maximum(down_kw, 0)


class DayLimits(NamedTuple):
    """The limits that are known in advance, by period and unit."""

    availability: Floats
    capacity_kw: Ints
    charging_kw: Ints
    min_kw: Ints
    # The minimum of the cycle before, which a ramp is counted from.
    min_before_kw: Ints
    must_run: Floats
    inflow_kw: Ints


class Plants:
    """The units' limits as arrays. Ramps are in injection, so a load's are swapped."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.fleet, self.stores = scenario, scenario.fleet, scenario.stores
        array = scenario.fleet.array
        self._beyond_real_kw = array(_beyond_real_kw)
        self._charging_kw = array(lambda unit: unit.charging_kw)
        self._min_kw = array(lambda unit: unit.min_kw)
        self._has_floor = any(unit.min_kw or unit.must_run for unit in scenario.units.values())
        # Whether any unit has a limit besides its capacity, the weather and its charge.
        self.has_limits = bool(scenario.has_plant_state or scenario.units_with_series)
        self._scaled_kw = array(
            lambda u: u.most_kw if u.availability or u.must_run else u.capacity_kw
        )
        rising_kw, falling_kw = array(lambda unit: unit.ramps_kw).T
        self.ramp_up_kw: Ints = np.where(self.fleet.is_demand, falling_kw, rising_kw)
        self.ramp_down_kw: Ints = np.where(self.fleet.is_demand, rising_kw, falling_kw)
        self.start_kw: Ints = array(lambda unit: _limit_kw(unit.start_mw))
        self.stop_kw: Ints = array(lambda unit: _limit_kw(unit.stop_mw))
        self.min_up_minutes: Ints = array(lambda unit: round((unit.min_up_hours or 0) * 60))
        self.min_down_minutes: Ints = array(lambda unit: round((unit.min_down_hours or 0) * 60))
        self.initial = State.initial(self.fleet)
        self.limits = lru_cache(maxsize=4)(self._find_limits)

    def _find_limits(self, day: Day) -> DayLimits:
        calendar = self._scenario.calendar
        cycles, before = calendar.cycles_of(day), calendar.cycle(max(0, day.cycles.start - 1))
        shape = (len(cycles), len(self.fleet))
        share, must_run, inflow_mw = (
            np.ones((shape[0] + 1, shape[1])),
            np.zeros(shape),
            np.zeros(shape),
        )
        for number, unit in self._scenario.units_with_series:
            if unit.availability:
                share[:, number] = [unit.availability.at(before), *unit.availability.over(cycles)]
            if unit.must_run:
                must_run[:, number] = unit.must_run.over(cycles)
            if unit.inflow:
                inflow_mw[:, number] = unit.inflow.over(cycles)
        capacity_kw, charging_kw, min_kw = (
            np.rint(kw * share).astype(np.int64)
            for kw in (self._scaled_kw, self._charging_kw, self._min_kw)
        )
        return DayLimits(
            availability=share[1:],
            capacity_kw=capacity_kw[1:],
            charging_kw=charging_kw[1:],
            min_kw=min_kw[1:],
            min_before_kw=min_kw[:-1],
            must_run=must_run,
            inflow_kw=all_to_kw(inflow_mw),
        )

    def capability(
        self, day: Day, offsets: int | slice, known: Known, state: State | None = None
    ) -> Capability:
        """For one of a day's cycles, or for several. Only one can have the `state` before it."""
        fleet, limits = self.fleet, self.limits(day)
        real_kw = np.where(known.has_real, np.maximum(known.real_kw, 0), UNLIMITED_KW)
        available_kw = np.minimum(real_kw + self._beyond_real_kw, limits.capacity_kw[offsets])
        taking_kw = limits.charging_kw[offsets].copy()
        if np.count_nonzero(known.out):
            available_kw, taking_kw = (
                np.where(known.out, 0, kw) for kw in (available_kw, taking_kw)
            )
        if state is not None:
            self._keep_to_charge(state.charge, limits.inflow_kw[offsets], available_kw, taking_kw)
        highest_kw = np.where(fleet.is_demand, 0, available_kw)
        called_kw = -np.where(fleet.is_demand, available_kw, taking_kw)
        lowest_kw = np.where(fleet.is_demand, np.maximum(called_kw, -real_kw), called_kw)
        min_kw = limits.min_kw[offsets]

        least_kw: Ints | None = None
        if self._has_floor:
            highest_kw = np.where(available_kw < min_kw, 0, highest_kw)
            must_kw = np.rint(limits.must_run[offsets] * available_kw).astype(np.int64)
            least_kw = np.where(must_kw > 0, np.maximum(must_kw, min_kw), -UNLIMITED_KW)
        if state is not None and self._scenario.has_plant_state:
            bottom_kw, top_kw = self._within_reach(state, limits.min_before_kw[offsets], min_kw)
            # An outage, or a fall in what is available, overrides ramps and minimum times.
            highest_kw = np.minimum(np.maximum(top_kw, lowest_kw), highest_kw)
            least_kw = bottom_kw if least_kw is None else np.maximum(least_kw, bottom_kw)
        if least_kw is not None:
            least_kw = np.minimum(least_kw, highest_kw)
            lowest_kw, called_kw = np.maximum(lowest_kw, least_kw), np.maximum(called_kw, least_kw)
        return Capability(lowest_kw, highest_kw, min_kw, available_kw, called_kw)

    def _keep_to_charge(
        self, charge: Ints, inflow_kw: Ints, giving_kw: Ints, taking_kw: Ints
    ) -> None:
        minutes = self._scenario.cycle_minutes
        for unit, store in self.stores.items():
            give_kw, take_kw = store.limits_kw(charge.item(unit), minutes)
            giving_kw[unit] = min(giving_kw.item(unit), give_kw + inflow_kw.item(unit))
            taking_kw[unit] = min(taking_kw.item(unit), take_kw)

    def _within_reach(self, state: State, min_before_kw: Ints, min_kw: Ints) -> tuple[Ints, Ints]:
        """What ramps, minimum times and the limits on starting and stopping allow."""
        is_plant, is_on = self.fleet.is_generator, state.output_kw > 0
        is_off = is_plant & ~is_on
        # A ramp is counted on the output above the minimum.
        above_kw = np.where(is_off, 0, state.output_kw - min_before_kw)
        top_kw = min_kw + above_kw + self.ramp_up_kw
        bottom_kw = min_kw + above_kw - self.ramp_down_kw
        may_start = state.minutes >= self.min_down_minutes
        top_kw = np.where(is_off, np.where(may_start, np.minimum(top_kw, self.start_kw), 0), top_kw)
        may_stop = (state.minutes >= self.min_up_minutes) & (state.output_kw <= self.stop_kw)
        may_be_off = is_off | (may_stop & (above_kw <= self.ramp_down_kw))
        least_on_kw = np.maximum(bottom_kw, np.maximum(min_kw, 1))
        bottom_kw = np.where(is_plant, np.where(may_be_off, 0, least_on_kw), bottom_kw)
        is_free = state.minutes == UNKNOWN
        return np.where(is_free, -UNLIMITED_KW, bottom_kw), np.where(is_free, UNLIMITED_KW, top_kw)

    def after(
        self, cycle: Cycle, state: State, output_kw: Ints, drawn_kw: Ints | None = None
    ) -> State:
        """The state as a cycle ends. `drawn_kw` moves the charge, where that is not the output."""
        drawn_kw, charge = output_kw if drawn_kw is None else drawn_kw, state.charge.copy()
        inflow_kw = self.limits(cycle.day).inflow_kw[cycle.period - 1]
        for unit, store in self.stores.items():
            net_kw = drawn_kw.item(unit) - inflow_kw.item(unit)
            charge[unit] = store.after(charge.item(unit), net_kw, cycle.minutes)
        if not self._scenario.has_plant_state:
            return State(charge, state.output_kw, state.minutes)
        return state.moved_on(charge, output_kw, cycle.minutes)


def _limit_kw(mw: float | None) -> int:
    return UNLIMITED_KW if mw is None else to_kw(mw)


def _beyond_real_kw(unit: Unit) -> int:
    """How far a unit can go beyond its real wind, sun or need. Its capacity still holds."""
    if unit.type == "storage":
        return UNLIMITED_KW
    if unit.type != "demand" or not unit.controllable:
        return 0
    if unit.capacity_mw is not None:
        return UNLIMITED_KW
    return to_kw(unit.flexibility.down_mw) if unit.flexibility else 0
