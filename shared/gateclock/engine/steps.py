"""A day's steps, and the one rule for what waits for what.

A step runs when it is due, its gate is closed, and the previous step of its own log and every
earlier step for any of the same delivery cycles are finished. It can read those results and no
others. Nobody declares a dependency: it follows from the order, so it cannot form a circle.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum

from gateclock.domain.calendar import Calendar, Day
from gateclock.domain.gate import Gate
from gateclock.domain.logs import READINGS, SETTLEMENT, TELEMETRY
from gateclock.domain.scenario import Scenario


class Stage(IntEnum):
    """The order of steps that are due at the same instant."""

    # Orders that came before an auction closed are matched before it is cleared.
    TRADING_WINDOW = 0
    AUCTION = 1
    READINGS = 2
    TELEMETRY = 3
    REAL_TIME_AUCTION = 4
    SETTLEMENT = 5
    # The simulators making their bids as a gate opens. No step waits for that.
    BIDDING = 6


@dataclass(eq=False, slots=True)
class Step:
    """Item `index` of a log. `waits_for` says how many items of each log must be there first."""

    log: str
    index: int
    due_us: int
    stage: Stage
    day: Day
    cycles: range
    gate: Gate | None = None
    waits_for: dict[str, int] = field(default_factory=dict)

    def order(self) -> tuple[int, int]:
        return self.due_us, self.stage


def day_steps(scenario: Scenario, day: Day, gates: Iterable[Gate]) -> list[Step]:
    """In time order, each with what it waits for."""
    steps = sorted(_steps(scenario.calendar, day, gates), key=Step.order)
    finished: dict[int, dict[str, int]] = {cycle: {} for cycle in day.cycles}
    for step in steps:
        for cycle in step.cycles:
            for log, count in finished[cycle].items():
                step.waits_for[log] = max(count, step.waits_for.get(log, 0))
        if step.stage is Stage.TELEMETRY and scenario.stores:
            # A charge links the cycles, so this also concerns the one before, up to its readings.
            step.waits_for[READINGS] = step.index
        if step.stage is not Stage.BIDDING:
            step.waits_for[step.log] = step.index
            for cycle in step.cycles:
                finished[cycle][step.log] = step.index + 1
    return steps


def _steps(calendar: Calendar, day: Day, gates: Iterable[Gate]) -> Iterator[Step]:
    for gate in gates:
        cycles = gate.cycles
        due_us, stage = gate.closes_us, Stage.AUCTION
        if gate.rules.continuous:
            stage = Stage.TRADING_WINDOW
        elif gate.real_time:
            due_us, stage = calendar.cycle(cycles[0]).start_us, Stage.REAL_TIME_AUCTION
        yield Step(gate.log, gate.index, due_us, stage, day, cycles, gate)
        yield Step(gate.log, gate.index, gate.opens_us, Stage.BIDDING, day, cycles, gate)
    for cycle in calendar.cycles_of(day):
        itself = range(cycle.index, cycle.index + 1)
        yield Step(TELEMETRY, cycle.index, cycle.start_us, Stage.TELEMETRY, day, itself)
        yield Step(READINGS, cycle.index, cycle.end_us, Stage.READINGS, day, itself)
        yield Step(SETTLEMENT, cycle.index, cycle.end_us, Stage.SETTLEMENT, day, itself)
