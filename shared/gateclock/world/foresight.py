"""What the units are expected to be able to do, by what is known at a gate."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.calendar import Cycle
from gateclock.domain.gate import Gate
from gateclock.domain.past import Past
from gateclock.domain.position import Position
from gateclock.domain.state import State
from gateclock.world.capability import Capability
from gateclock.world.world import World

# Gives the output and the draw on the charge of each unit, from a cycle's place and capability.
_Course = Callable[[int, Capability, State], tuple[Ints, Ints]]


class Foresight:
    """The latest forecasts, availability, announced outages and the state, for a gate's cycles.

    Each capability has a row for each of those cycles. The state is that of the last readings that
    the step knows of, carried forward on the positions. Without `uses_state`, none is asked for.
    """

    def __init__(
        self, world: World, gate: Gate, past: Past, known_us: int, *, uses_state: bool = True
    ) -> None:
        self._world, self._gate, self._past, self._known_us = world, gate, past, known_us
        self._uses_state = uses_state and world.scenario.has_state

    @cached_property
    def without_state(self) -> Capability:
        day, offsets = self._gate.day, self._gate.offsets
        known = self._world.expected(
            day, offsets, self._known_us, self._past.out(self._gate.cycles)
        )
        return self._world.plants.capability(day, offsets, known)

    @cached_property
    def state(self) -> State:
        """As the gate's first cycle starts."""
        plants, calendar = self._world.plants, self._world.scenario.calendar
        if not self._uses_state:
            return plants.initial
        first, state = self._past.last_state(self._gate.day)
        state = state or plants.initial
        for index in range(first, self._gate.cycles.start):
            cycle, planned_kw = calendar.cycle(index), self._past.known_position(index).planned_kw()
            output_kw = self._capability(cycle, state).nearest_kw(planned_kw, state.output_kw > 0)
            state = plants.after(
                cycle, state, output_kw, self._drawn_kw(cycle, planned_kw, output_kw)
            )
        return state

    def following(self, position: Position) -> Capability:
        """If each unit follows its position up to each cycle. It may have only the first rows."""
        calendar, first = self._world.scenario.calendar, self._gate.cycles.start

        def course(offset: int, capability: Capability, state: State) -> tuple[Ints, Ints]:
            wanted_kw = position.energy_kw[offset]
            output_kw = capability.nearest_kw(wanted_kw, state.output_kw > 0)
            return output_kw, self._drawn_kw(calendar.cycle(first + offset), wanted_kw, output_kw)

        return self._along(course, len(position.energy_kw))

    def reach(self, bought_kw: Ints | None = None) -> Capability:
        """The most and the least that each unit could give in each cycle, if it scheduled for it.

        A store keeps its charge until then, and adds what it has `bought_kw`.
        """
        return self._reach if bought_kw is None else self._reach_with(bought_kw)

    @cached_property
    def _reach(self) -> Capability:
        return self._reach_with(None)

    def _reach_with(self, bought_kw: Ints | None) -> Capability:
        zeros, count = self._world.scenario.fleet.zeros, len(self._gate.cycles)

        def towards(field: str) -> _Course:
            def course(offset: int, capability: Capability, _: State) -> tuple[Ints, Ints]:
                taken_kw = zeros if bought_kw is None else -bought_kw[offset]
                drawn_kw = np.maximum(taken_kw, np.minimum(capability.lowest_kw, 0))
                return getattr(capability, field), drawn_kw

            return course

        rising = self._along(towards("highest_kw"), count)
        if not (self._uses_state and self._world.scenario.has_plant_state):
            return rising
        falling = self._along(towards("lowest_kw"), count)
        return rising._replace(
            lowest_kw=np.minimum(falling.lowest_kw, rising.highest_kw),
            lowest_if_called_kw=np.minimum(falling.lowest_if_called_kw, rising.highest_kw),
        )

    def _along(self, course: _Course, count: int) -> Capability:
        if not self._uses_state:
            return Capability(*(kw[:count] for kw in self.without_state))
        state, rows = self.state, []
        for offset, cycle in enumerate(
            self._world.cycles(self._gate.day)[self._gate.offsets][:count]
        ):
            rows.append(capability := self._capability(cycle, state))
            state = self._world.plants.after(cycle, state, *course(offset, capability, state))
        return Capability(*map(np.array, zip(*rows, strict=True)))

    def _capability(self, cycle: Cycle, state: State) -> Capability:
        offset, out = cycle.period - 1, self._past.out([cycle.index])[0]
        known = self._world.expected(cycle.day, offset, self._known_us, out)
        return self._world.plants.capability(cycle.day, offset, known, state)

    def _drawn_kw(self, cycle: Cycle, wanted_kw: Ints, output_kw: Ints) -> Ints:
        """A store that has sold more than it holds is expected to end quite empty."""
        fleet = self._world.scenario.fleet
        limits, offset = self._world.plants.limits(cycle.day), cycle.period - 1
        within_kw = np.minimum(
            np.maximum(wanted_kw, -limits.charging_kw[offset]), limits.capacity_kw[offset]
        )
        return np.where(fleet.is_storage & ~fleet.has_plant_state, within_kw, output_kw)
