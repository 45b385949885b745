"""The steps of metering: telemetry as a cycle starts, and readings as it ends."""

from contextlib import suppress

from gateclock.domain.book import Ints
from gateclock.domain.logs import READINGS, Trimmed
from gateclock.domain.results import Readings, Telemetry
from gateclock.domain.state import State
from gateclock.engine.past import StepPast
from gateclock.world.delivery import Delivery, Physics, Promises
from gateclock.world.meters import Meters
from gateclock.world.world import World


class Metering:
    def __init__(self, world: World) -> None:
        self._scenario, self._physics, self._plants = world.scenario, Physics(world), world.plants
        # A cycle's telemetry and readings rest on the same delivery, so the last one is kept.
        self._last: tuple[int, Delivery] | None = None

    def telemetry(self, index: int, past: StepPast) -> Telemetry:
        return self._delivery(index, past).telemetry

    def readings(self, index: int, past: StepPast, meters: Meters) -> Readings:
        for missed in range(meters.next_cycle, index):
            # A cycle that is already trimmed lies behind the correction horizon.
            with suppress(Trimmed):
                true_kw, _ = self._metered(missed, past, self._delivery(missed, past))
                meters.miss(self._scenario, missed, true_kw)
        true_kw, state = self._metered(index, past, self._delivery(index, past))
        return meters.read(self._scenario, self._scenario.calendar.cycle(index), true_kw, state)

    def _state_at(self, index: int, past: StepPast) -> State:
        """The true state as a cycle starts: by the last readings, and the cycles since."""
        state, first = self._plants.initial, index
        if not self._scenario.has_state:
            return state
        with suppress(Trimmed):
            # Readings that were declared missing have no state.
            while first and past.result(READINGS, first - 1).state is None:
                first -= 1
            state = past.result(READINGS, first - 1).state if first else state
        for cycle in range(first, index):
            state = self._metered(cycle, past, self._deliver(cycle, past, state))[1] or state
        return state

    def _delivery(self, index: int, past: StepPast) -> Delivery:
        if self._last is None or self._last[0] != index:
            self._last = (index, self._deliver(index, past, self._state_at(index, past)))
        return self._last[1]

    def _deliver(self, index: int, past: StepPast, state: State) -> Delivery:
        cycle = self._scenario.calendar.cycle(index)
        schedule = past.day_ahead(cycle.day.index).schedules[cycle.period - 1]
        promises = Promises(schedule, past.position(index), past.traded_again_us(index))
        return self._physics.deliver(cycle, promises, state, past.units_out(index))

    def _metered(self, index: int, past: StepPast, delivery: Delivery) -> tuple[Ints, State | None]:
        metered_kw = self._physics.metered_kw(delivery, past.position(index))
        if not self._scenario.has_state:
            return metered_kw, None
        cycle = self._scenario.calendar.cycle(index)
        return metered_kw, self._plants.after(cycle, delivery.state, metered_kw)
