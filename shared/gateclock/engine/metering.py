"""The steps of metering: telemetry as a cycle starts, and readings as it ends."""

from contextlib import suppress

from gateclock.domain.book import Ints
from gateclock.domain.logs import READINGS, Trimmed
from gateclock.domain.results import Readings, Telemetry
from gateclock.engine.past import StepPast
from gateclock.world.delivery import Delivery, Physics, Promises
from gateclock.world.meters import Meters
from gateclock.world.world import World


class Metering:
    def __init__(self, world: World) -> None:
        self._scenario, self._physics = world.scenario, Physics(world)
        self._initial_charge = world.scenario.fleet.array(
            lambda u: u.store.initial if u.store else 0
        )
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
        true_kw, charge = self._metered(index, past, self._delivery(index, past))
        return meters.read(self._scenario, self._scenario.calendar.cycle(index), true_kw, charge)

    def charge_at(self, index: int, past: StepPast) -> Ints:
        """Each store's charge as a cycle starts: by the last readings, and the cycles since."""
        charge, first = self._initial_charge, index
        if not self._scenario.stores:
            return charge
        with suppress(Trimmed):
            # Readings that were declared missing have no charge.
            while first and past.result(READINGS, first - 1).charge is None:
                first -= 1
            charge = past.result(READINGS, first - 1).charge if first else charge
        for cycle in range(first, index):
            _, charge = self._metered(cycle, past, self._deliver(cycle, past, charge))
        return charge

    def expected_charge(self, index: int, past: StepPast) -> Ints:
        """For a cycle still to come: the real charge now, moved on by the positions until then."""
        now = past.count(READINGS)
        charge = self.charge_at(now, past)
        for position in map(past.position, range(now, index)):
            charge = self._physics.charge_after(charge, position.planned_kw())
        return charge

    def _delivery(self, index: int, past: StepPast) -> Delivery:
        if self._last is None or self._last[0] != index:
            self._last = (index, self._deliver(index, past, self.charge_at(index, past)))
        return self._last[1]

    def _deliver(self, index: int, past: StepPast, charge: Ints) -> Delivery:
        cycle = self._scenario.calendar.cycle(index)
        schedule = past.day_ahead(cycle.day.index).schedules[cycle.period - 1]
        promises = Promises(schedule, past.position(index), past.traded_again_us(index))
        return self._physics.deliver(cycle, promises, charge, past.units_out(index))

    def _metered(self, index: int, past: StepPast, delivery: Delivery) -> tuple[Ints, Ints]:
        metered_kw = self._physics.metered_kw(delivery, past.position(index))
        return metered_kw, self._physics.charge_after(delivery.charge, metered_kw)
