"""Which readings come on time, which come late, and which are revised."""

from pydantic import BaseModel, Field

from gateclock.domain.book import Ints
from gateclock.domain.calendar import Cycle
from gateclock.domain.money import to_kw
from gateclock.domain.results import Readings, Revision
from gateclock.domain.scenario import Scenario
from gateclock.domain.state import State
from gateclock.world.seeded import draw_for_each

_MOST_DELAY_MINUTES = 360


class Meters(BaseModel):
    """The next cycle to read, and the readings still under way with the cycle of their arrival."""

    next_cycle: int = 0
    under_way: list[tuple[int, Revision]] = Field(default_factory=list)

    def read(
        self, scenario: Scenario, cycle: Cycle, true_kw: Ints, state: State | None
    ) -> Readings:
        """The message for the end of a cycle. The run's last one brings all that is under way."""
        fleet, is_last = scenario.fleet, cycle.index == scenario.calendar.cycle_count - 1
        kw, came = true_kw, fleet.everyone
        if not is_last and (delays := _delays(scenario, cycle)):
            kw, came = kw.copy(), came.copy()
            for name, (delay, first_mw) in delays.items():
                unit = fleet.numbers[name]
                revision = Revision(cycle.index, name, int(true_kw[unit]))
                self.under_way.append((cycle.index + delay, revision))
                kw[unit], came[unit] = fleet.sign[unit] * to_kw(first_mw or 0), first_mw is not None
        late = [revision for due, revision in self.under_way if due <= cycle.index or is_last]
        if late:
            waiting = [] if is_last else self.under_way
            self.under_way = [(due, revision) for due, revision in waiting if due > cycle.index]
        self.next_cycle = cycle.index + 1
        return Readings(kw, came, late, state)

    def miss(self, scenario: Scenario, index: int, true_kw: Ints) -> None:
        """A cycle's readings were declared missing, so they follow with the next message."""
        readings = zip(scenario.units, true_kw.tolist(), strict=True)
        self.under_way += [(index, Revision(index, unit, kw)) for unit, kw in readings]


def _delays(scenario: Scenario, cycle: Cycle) -> dict[str, tuple[int, float | None]]:
    delays: dict[str, tuple[int, float | None]] = {}
    if share := scenario.metering.late_share:
        chances = draw_for_each(scenario.seed, "late reading", scenario.units, cycle.start_us)
        for unit in (chances < share).nonzero()[0].tolist():
            delay = 1 + int(chances[unit] / share * _MOST_DELAY_MINUTES / cycle.minutes)
            delays[scenario.fleet.names[unit]] = (delay, None)
    for late in scenario.metering.late:
        if (late.day, late.period) == (cycle.day.date, cycle.period):
            delays[late.unit] = (late.delay_cycles, late.first_mw)
    return delays
