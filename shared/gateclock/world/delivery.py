"""What the units really do in a cycle. A trade is a promise, and the rest of it is imbalance."""

from collections.abc import Mapping
from itertools import repeat
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.calendar import Cycle
from gateclock.domain.money import divide, to_kw
from gateclock.domain.position import Position
from gateclock.domain.results import Schedule, Telemetry
from gateclock.domain.units import UNLIMITED_KW, Unit
from gateclock.world.world import World


class Promises(NamedTuple):
    """What was traded for a cycle. `traded_again_us` is when a unit last did so after day-ahead."""

    schedule: Schedule
    position: Position
    traded_again_us: Mapping[str, int]


class Delivery(NamedTuple):
    """A cycle before balancing. `output_kw` is each unit's injection, in the scenario's order."""

    output_kw: list[int]
    telemetry: Telemetry
    charge: Mapping[str, int]


class Physics:
    """Within it, power counts in each unit's own direction, so a load's consumption is positive."""

    def __init__(self, world: World) -> None:
        self._world, self._scenario = world, world.scenario
        units = self._scenario.units.values()
        self._names = list(self._scenario.units)
        self._sign = np.array([unit.sign for unit in units])
        self._controllable = np.array([unit.controllable for unit in units])
        self._has_real = np.array([bool(unit.forecast or unit.actual) for unit in units])
        self._beyond_real_kw = np.array(list(map(_beyond_real_kw, units)))
        self._reverse_kw = np.where(
            [unit.type == "storage" for unit in units], world.capacity_kw, 0
        )

    def deliver(
        self, cycle: Cycle, promises: Promises, charge: Mapping[str, int], put_out: set[str]
    ) -> Delivery:
        """`charge` is each store's as the cycle starts. `put_out` are the operator's outages."""
        energy_kw = promises.position.energy_kw
        injection_kw = np.fromiter(map(energy_kw.get, self._names, repeat(0)), np.int64)
        scheduled_kw = self._sign * injection_kw
        wanted_kw = self._wanted_kw(cycle, promises, scheduled_kw)
        available_kw, reverse_kw = self._limits_kw(cycle, charge)
        for unit in (self._scenario.members[name].number for name in put_out):
            available_kw[unit] = reverse_kw[unit] = 0
        own_kw = np.maximum(np.minimum(wanted_kw, available_kw), -reverse_kw)
        shed_kw = self._shed(cycle, promises.schedule, scheduled_kw, own_kw)
        more_kw = np.where(self._controllable, available_kw - own_kw, 0)
        less_kw = np.where(self._controllable, own_kw + reverse_kw, 0)
        output_kw, injects = self._sign * own_kw, self._sign > 0
        telemetry = Telemetry.model_construct(
            deviation_kw=dict(zip(self._names, (output_kw - injection_kw).tolist(), strict=True)),
            available_kw=available_kw.tolist(),
            up_kw=np.where(injects, more_kw, less_kw).tolist(),
            down_kw=np.where(injects, less_kw, more_kw).tolist(),
            shed_kw=shed_kw,
        )
        return Delivery(output_kw.tolist(), telemetry, charge)

    def _wanted_kw(self, cycle: Cycle, promises: Promises, scheduled_kw: Ints) -> Ints:
        """What each unit would do within no limits: follow its position, or the weather."""
        conditions, row = self._world.conditions(cycle.day), cycle.period - 1
        forecast_kw, real_kw = conditions.forecast_kw[row], conditions.real_kw[row]
        following_kw = np.rint(scheduled_kw * conditions.error[row]).astype(np.int64)
        wanted_kw: Ints = np.where(self._has_real, real_kw, following_kw)
        # A unit that was awarded only a share of its forecast is held to that share.
        curtailed = self._controllable & (forecast_kw > 0) & (scheduled_kw < forecast_kw)
        for unit in curtailed.nonzero()[0].tolist():
            share = int(real_kw[unit]) * int(scheduled_kw[unit])
            wanted_kw[unit] = divide(share, int(forecast_kw[unit]))
        # One that has traded again knew more by then, and is held back only below what it knew.
        for name, traded_us in promises.traded_again_us.items():
            member = self._scenario.members[name]
            if member.unit.controllable and member.unit.forecast:
                unit, latest_kw = (
                    member.number,
                    self._world.latest_forecast_kw(member, cycle, traded_us),
                )
                held_kw = scheduled_kw[unit] if scheduled_kw[unit] < latest_kw else UNLIMITED_KW
                wanted_kw[unit] = min(real_kw[unit], held_kw)
        return wanted_kw

    def _limits_kw(self, cycle: Cycle, charge: Mapping[str, int]) -> tuple[Ints, Ints]:
        """The most that each unit can do in its own direction, and, if it is a store, take in."""
        conditions, row = self._world.conditions(cycle.day), cycle.period - 1
        reach_kw = np.maximum(conditions.real_kw[row], 0) + self._beyond_real_kw
        out = conditions.out[row]
        available_kw = np.where(out, 0, np.minimum(reach_kw, self._world.capacity_kw))
        reverse_kw = np.where(out, 0, self._reverse_kw)
        for name, store in self._scenario.stores.items():
            unit = self._scenario.members[name].number
            give_kw, take_kw = store.limits_kw(charge[name], cycle.minutes)
            available_kw[unit] = min(available_kw[unit], give_kw)
            reverse_kw[unit] = min(int(reverse_kw[unit]), take_kw)
        return available_kw, reverse_kw

    def _shed(
        self, cycle: Cycle, schedule: Schedule, scheduled_kw: Ints, own_kw: Ints
    ) -> dict[str, int]:
        """What a load bid at the cap, needs, and has still not bought. `own_kw` loses it."""
        shed_kw, real_kw = {}, self._world.conditions(cycle.day).real_kw[cycle.period - 1]
        for name, unserved_kw in schedule.unserved_kw.items():
            unit = self._scenario.members[name].number
            bid_kw = schedule.buy_kw[name] + unserved_kw
            needed_kw = min(int(real_kw[unit]), bid_kw) if self._has_real[unit] else bid_kw
            # A controllable load has already cut itself to what it bought.
            served_kw = own_kw[unit] if self._controllable[unit] else max(0, scheduled_kw[unit])
            if (kw := min(unserved_kw, needed_kw - int(served_kw))) > 0:
                shed_kw[name] = kw
                own_kw[unit] -= 0 if self._controllable[unit] else min(kw, own_kw[unit])
        return shed_kw

    def metered_kw(self, delivery: Delivery, position: Position) -> dict[str, int]:
        """The true readings, with the activations."""
        metered_kw, room = (
            dict(zip(self._names, delivery.output_kw, strict=True)),
            delivery.telemetry,
        )
        for name, move_kw in position.activation_kw.items():
            unit = self._scenario.members[name].number
            metered_kw[name] += max(-room.down_kw[unit], min(move_kw, room.up_kw[unit]))
        return metered_kw

    def charge_after(self, delivery: Delivery, metered_kw: Mapping[str, int]) -> dict[str, int]:
        minutes = self._scenario.cycle_minutes
        return {
            name: store.after(delivery.charge[name], metered_kw[name], minutes)
            for name, store in self._scenario.stores.items()
        }


def _beyond_real_kw(unit: Unit) -> int:
    """How far a unit can go beyond its real wind, sun or need. Its capacity still holds."""
    if unit.type == "storage" or not (unit.forecast or unit.actual):
        return UNLIMITED_KW
    if unit.type != "demand" or not unit.controllable:
        return 0
    if unit.capacity_mw is not None:
        return UNLIMITED_KW
    return to_kw(unit.flexibility.down_mw) if unit.flexibility else 0
