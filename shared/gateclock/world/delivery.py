"""What the units really do in a cycle. A trade is a promise, and the rest of it is imbalance."""

from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.calendar import Cycle
from gateclock.domain.money import divide_all, largest, widened
from gateclock.domain.position import Position
from gateclock.domain.results import Schedule, Telemetry
from gateclock.domain.state import State
from gateclock.world.held_back import held_back_by
from gateclock.world.world import World


class Promises(NamedTuple):
    """What was traded for a cycle.

    `traded_again_us` is when each unit last traded after the day-ahead auction, or 0.
    """

    schedule: Schedule
    position: Position
    traded_again_us: Ints | None


class Delivery(NamedTuple):
    """A cycle before balancing. `output_kw` is each unit's injection, and `state` its last."""

    output_kw: Ints
    telemetry: Telemetry
    state: State


class Physics:
    def __init__(self, world: World) -> None:
        self._world, self._fleet = world, world.scenario.fleet
        self._can_be_held_back = self._fleet.controllable & self._fleet.has_forecast

    def deliver(
        self, cycle: Cycle, promises: Promises, state: State, put_out: set[str]
    ) -> Delivery:
        """Each unit gives what is nearest to its wish. `put_out` are the operator's outages."""
        fleet, world, position_kw = self._fleet, self._world, promises.position.energy_kw
        known = world.truth(cycle, put_out)
        capability = world.plants.capability(cycle.day, cycle.period - 1, known, state)
        wanted_kw = fleet.sign * self._wanted_kw(cycle, promises, fleet.sign * position_kw)
        # With nothing known before its first cycle, a unit counts as running.
        output_kw = capability.nearest_kw(wanted_kw, (state.output_kw > 0) | (state.minutes < 0))
        limit = held_back_by(world.plants, cycle, known, state, capability, wanted_kw, output_kw)
        shed_kw = fleet.zeros
        if np.count_nonzero(promises.schedule.unserved_kw):
            shed_kw = self._shed_kw(cycle, promises.schedule, -position_kw, -output_kw)
            # A controllable load has already cut itself to what it bought.
            cut = ~fleet.controllable & (shed_kw > 0)
            output_kw = output_kw + np.where(cut, np.minimum(shed_kw, -output_kw), 0)
        room = capability.as_it_is(output_kw)
        telemetry = Telemetry(
            deviation_kw=output_kw - position_kw,
            available_kw=capability.available_kw,
            up_kw=np.where(fleet.controllable, room.highest_kw - output_kw, 0),
            down_kw=np.where(fleet.controllable, output_kw - room.lowest_if_called_kw, 0),
            shed_kw=shed_kw,
            lowest_kw=capability.lowest_kw,
            highest_kw=capability.highest_kw,
            limit=limit,
        )
        return Delivery(output_kw, telemetry, state)

    def _wanted_kw(self, cycle: Cycle, promises: Promises, scheduled_kw: Ints) -> Ints:
        """What each unit would do within no limits: follow its position, or the weather.

        Here power counts in each unit's own direction, so a load's consumption is positive.
        """
        conditions, row = self._world.conditions(cycle.day), cycle.period - 1
        forecast_kw, real_kw = conditions.forecast_kw[row], conditions.real_kw[row]
        following_kw = np.rint(scheduled_kw * conditions.error[row]).astype(np.int64)
        wanted_kw: Ints = np.where(self._world.has_real, real_kw, following_kw)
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

    def _shed_kw(self, cycle: Cycle, schedule: Schedule, bought_kw: Ints, taken_kw: Ints) -> Ints:
        """What each load bid at the cap, needs, and has still not bought."""
        real_kw = self._world.conditions(cycle.day).real_kw[cycle.period - 1]
        bid_kw = schedule.buy_kw + schedule.unserved_kw
        needed_kw = np.where(self._world.has_real, np.minimum(real_kw, bid_kw), bid_kw)
        served_kw = np.where(self._fleet.controllable, taken_kw, np.maximum(bought_kw, 0))
        shed_kw: Ints = np.minimum(schedule.unserved_kw, needed_kw - served_kw)
        return np.maximum(shed_kw, 0)

    def metered_kw(self, delivery: Delivery, position: Position) -> Ints:
        """The true readings, with the activations."""
        room = delivery.telemetry
        moved_kw = np.maximum(np.minimum(position.activation_kw, room.up_kw), -room.down_kw)
        return delivery.output_kw + moved_kw
