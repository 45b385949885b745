"""What the units really do in a cycle. A trade is a promise, and the rest of it is imbalance."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.calendar import Cycle, Day
from gateclock.domain.money import divide_all, largest, to_kw, widened
from gateclock.domain.position import Position
from gateclock.domain.results import Schedule, Telemetry
from gateclock.domain.units import UNLIMITED_KW, Unit
from gateclock.world.world import World


class Promises(NamedTuple):
    """What was traded for a cycle.

    `traded_again_us` is when each unit last traded after the day-ahead auction, or 0.
    """

    schedule: Schedule
    position: Position
    traded_again_us: Ints | None


class Delivery(NamedTuple):
    """A cycle before balancing. `output_kw` is each unit's injection."""

    output_kw: Ints
    telemetry: Telemetry
    charge: Ints


class Physics:
    """Within it, power counts in each unit's own direction, so a load's consumption is positive."""

    def __init__(self, world: World) -> None:
        self._world, self._scenario = world, world.scenario
        self._fleet = fleet = world.scenario.fleet
        self._has_real = fleet.array(lambda unit: bool(unit.forecast or unit.actual))
        self._can_be_held_back = fleet.controllable & fleet.has_forecast
        self._beyond_real_kw = fleet.array(_beyond_real_kw)
        self._day_limits_kw = lru_cache(maxsize=2)(self._find_limits_kw)

    def deliver(
        self, cycle: Cycle, promises: Promises, charge: Ints, put_out: set[str]
    ) -> Delivery:
        """`charge` is each store's as the cycle starts. `put_out` are the operator's outages."""
        fleet, injection_kw = self._fleet, promises.position.energy_kw
        scheduled_kw = fleet.sign * injection_kw
        wanted_kw = self._wanted_kw(cycle, promises, scheduled_kw)
        available_kw, reverse_kw = self._limits_kw(cycle, charge, put_out)
        own_kw = np.maximum(np.minimum(wanted_kw, available_kw), -reverse_kw)
        shed_kw = fleet.zeros
        if np.count_nonzero(promises.schedule.unserved_kw):
            shed_kw = self._shed_kw(cycle, promises.schedule, scheduled_kw, own_kw)
            # A controllable load has already cut itself to what it bought.
            own_kw -= np.where(fleet.controllable | (shed_kw == 0), 0, np.minimum(shed_kw, own_kw))
        more_kw = np.where(fleet.controllable, available_kw - own_kw, 0)
        less_kw = np.where(fleet.controllable, own_kw + reverse_kw, 0)
        output_kw = fleet.sign * own_kw
        telemetry = Telemetry(
            deviation_kw=output_kw - injection_kw,
            available_kw=available_kw,
            up_kw=np.where(fleet.is_demand, less_kw, more_kw),
            down_kw=np.where(fleet.is_demand, more_kw, less_kw),
            shed_kw=shed_kw,
        )
        return Delivery(output_kw, telemetry, charge)

    def _wanted_kw(self, cycle: Cycle, promises: Promises, scheduled_kw: Ints) -> Ints:
        """What each unit would do within no limits: follow its position, or the weather."""
        conditions, row = self._world.conditions(cycle.day), cycle.period - 1
        forecast_kw, real_kw = conditions.forecast_kw[row], conditions.real_kw[row]
        following_kw = np.rint(scheduled_kw * conditions.error[row]).astype(np.int64)
        wanted_kw: Ints = np.where(self._has_real, real_kw, following_kw)
        # A unit that was awarded only a share of its forecast is held to that share.
        held = self._can_be_held_back & (forecast_kw > np.maximum(scheduled_kw, 0))
        if np.count_nonzero(held):
            awarded_kw = scheduled_kw[held]
            product = widened(real_kw[held], 2 * largest(awarded_kw)) * awarded_kw
            wanted_kw[held] = divide_all(product, forecast_kw[held])
        if (traded_us := promises.traded_again_us) is None:
            return wanted_kw
        # One that has traded again knew more by then, and is held back only below what it knew.
        latest_kw = self._world.latest_forecast_kw(cycle.day, row, traded_us)
        knowing_kw = np.where(scheduled_kw < latest_kw, np.minimum(real_kw, scheduled_kw), real_kw)
        return np.where(self._can_be_held_back & (traded_us > 0), knowing_kw, wanted_kw)

    def _find_limits_kw(self, day: Day) -> tuple[Ints, Ints]:
        conditions, fleet = self._world.conditions(day), self._fleet
        reach_kw = np.maximum(conditions.real_kw, 0) + self._beyond_real_kw
        available_kw = np.where(conditions.out, 0, np.minimum(reach_kw, fleet.capacity_kw))
        return available_kw, np.where(conditions.out | ~fleet.is_storage, 0, fleet.capacity_kw)

    def _limits_kw(self, cycle: Cycle, charge: Ints, put_out: set[str]) -> tuple[Ints, Ints]:
        """The most that each unit can do in its own direction, and, if it is a store, take in."""
        by_period = self._day_limits_kw(cycle.day)
        available_kw, reverse_kw = (kw[cycle.period - 1].copy() for kw in by_period)
        for unit, store in self._scenario.stores.items():
            give_kw, take_kw = store.limits_kw(int(charge[unit]), cycle.minutes)
            available_kw[unit] = min(int(available_kw[unit]), give_kw)
            reverse_kw[unit] = min(int(reverse_kw[unit]), take_kw)
        if put_out:
            out = self._fleet.among(put_out)
            available_kw[out] = reverse_kw[out] = 0
        return available_kw, reverse_kw

    def _shed_kw(self, cycle: Cycle, schedule: Schedule, scheduled_kw: Ints, own_kw: Ints) -> Ints:
        """What each load bid at the cap, needs, and has still not bought."""
        real_kw = self._world.conditions(cycle.day).real_kw[cycle.period - 1]
        bid_kw = schedule.buy_kw + schedule.unserved_kw
        needed_kw = np.where(self._has_real, np.minimum(real_kw, bid_kw), bid_kw)
        served_kw = np.where(self._fleet.controllable, own_kw, np.maximum(scheduled_kw, 0))
        shed_kw: Ints = np.minimum(schedule.unserved_kw, needed_kw - served_kw)
        return np.maximum(shed_kw, 0)

    def metered_kw(self, delivery: Delivery, position: Position) -> Ints:
        """The true readings, with the activations."""
        room = delivery.telemetry
        moved_kw = np.maximum(np.minimum(position.activation_kw, room.up_kw), -room.down_kw)
        return delivery.output_kw + moved_kw

    def charge_after(self, charge: Ints, injected_kw: Ints) -> Ints:
        after, minutes = charge.copy(), self._scenario.cycle_minutes
        for unit, store in self._scenario.stores.items():
            after[unit] = store.after(int(charge[unit]), int(injected_kw[unit]), minutes)
        return after


def _beyond_real_kw(unit: Unit) -> int:
    """How far a unit can go beyond its real wind, sun or need. Its capacity still holds."""
    if unit.type == "storage" or not (unit.forecast or unit.actual):
        return UNLIMITED_KW
    if unit.type != "demand" or not unit.controllable:
        return 0
    if unit.capacity_mw is not None:
        return UNLIMITED_KW
    return to_kw(unit.flexibility.down_mw) if unit.flexibility else 0
