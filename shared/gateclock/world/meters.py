"""Which readings come on time, which come late, and which are revised."""

from pydantic import BaseModel, Field

from gateclock.domain.calendar import Cycle
from gateclock.domain.money import to_kw
from gateclock.domain.results import Readings, Revision
from gateclock.domain.scenario import Scenario
from gateclock.world.seeded import draw_for_each

_MOST_DELAY_MINUTES = 360


class Meters(BaseModel):
    """The next cycle to read, and the readings still under way with the cycle of their arrival."""

    next_cycle: int = 0
    under_way: list[tuple[int, Revision]] = Field(default_factory=list)

    def read(
        self, scenario: Scenario, cycle: Cycle, true_kw: dict[str, int], charge: dict[str, int]
    ) -> Readings:
        """The message for the end of a cycle. The run's last one brings all that is under way."""
        on_time = true_kw.copy()
        is_last = cycle.index == scenario.calendar.cycle_count - 1
        for unit, (delay, first_mw) in ({} if is_last else _delays(scenario, cycle)).items():
            self.under_way.append((cycle.index + delay, Revision(cycle.index, unit, true_kw[unit])))
            if first_mw is None:
                del on_time[unit]
            else:
                on_time[unit] = scenario.units[unit].sign * to_kw(first_mw)
        late = [each for due, each in self.under_way if due <= cycle.index or is_last]
        self.under_way = [each for each in self.under_way if each[0] > cycle.index and not is_last]
        self.next_cycle = cycle.index + 1
        return Readings.model_construct(kw=on_time, late=late, charge=charge)

    def miss(self, index: int, true_kw: dict[str, int]) -> None:
        """A cycle's readings were declared missing, so they follow with the next message."""
        self.under_way += [(index, Revision(index, unit, kw)) for unit, kw in true_kw.items()]


def _delays(scenario: Scenario, cycle: Cycle) -> dict[str, tuple[int, float | None]]:
    delays: dict[str, tuple[int, float | None]] = {}
    if share := scenario.metering.late_share:
        chances = draw_for_each(scenario.seed, "late reading", scenario.units, cycle.start_us)
        for unit, chance in zip(scenario.units, chances, strict=True):
            if chance < share:
                delays[unit] = (1 + int(chance / share * _MOST_DELAY_MINUTES / cycle.minutes), None)
    for late in scenario.metering.late:
        if (late.day, late.period) == (cycle.day.date, cycle.period):
            delays[late.unit] = (late.delay_cycles, late.first_mw)
    return delays
