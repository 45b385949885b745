"""A day's steps, and the one rule for what waits for what.

A step runs when it is due, its gate is closed, and the previous step of its own log and every
earlier step for any of the same delivery cycles are finished. It can read those results and no
others. Nobody declares a dependency: it follows from the order, so it cannot form a circle.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from operator import attrgetter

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
    """Item `index` of a log. `waits_for` says how many items of each log must be there first.

    A step that needs the units' state `knows` the readings and auctions that are due before it.
    """

    log: str
    index: int
    due_us: int
    stage: Stage
    day: Day
    cycles: range
    gate: Gate | None = None
    waits_for: dict[str, int] = field(default_factory=dict)
    knows: dict[str, int] | None = None


def day_steps(scenario: Scenario, day: Day, gates: Iterable[Gate]) -> list[Step]:
    """In time order, each with what it waits for."""
    steps = sorted(_steps(scenario.calendar, day, gates), key=attrgetter("due_us", "stage"))
    # For each log and each of the day's cycles: how many items the steps so far have given it.
    finished: dict[str, list[int]] = {}
    for step in steps:
        span = slice(step.cycles.start - day.cycles.start, step.cycles.stop - day.cycles.start)
        waits_for = step.waits_for
        for log, counts in finished.items():
            if count := max(counts[span]):
                waits_for[log] = count
        if step.stage is Stage.TELEMETRY and scenario.has_state:
            # The state links the cycles, so this also concerns the one before, up to its readings.
            waits_for[READINGS] = step.index
        if step.stage is not Stage.BIDDING:
            waits_for[step.log] = step.index
            if step.log not in finished:
                finished[step.log] = [0] * len(day.cycles)
            finished[step.log][span] = [step.index + 1] * len(step.cycles)
    return steps


def auction_order(calendar: Calendar, gate: Gate) -> tuple[int, Stage]:
    """When a gate's auction is due, and its place among the steps that are due then."""
    if gate.real_time:
        return calendar.cycle(gate.cycles[0]).start_us, Stage.REAL_TIME_AUCTION
    return gate.closes_us, Stage.TRADING_WINDOW if gate.rules.continuous else Stage.AUCTION


def _steps(calendar: Calendar, day: Day, gates: Iterable[Gate]) -> Iterator[Step]:
    for gate in gates:
        cycles = gate.cycles
        due_us, stage = auction_order(calendar, gate)
        yield Step(gate.log, gate.index, due_us, stage, day, cycles, gate)
        yield Step(gate.log, gate.index, gate.opens_us, Stage.BIDDING, day, cycles, gate)
    for cycle in calendar.cycles_of(day):
        itself = range(cycle.index, cycle.index + 1)
        yield Step(TELEMETRY, cycle.index, cycle.start_us, Stage.TELEMETRY, day, itself)
        yield Step(READINGS, cycle.index, cycle.end_us, Stage.READINGS, day, itself)
        yield Step(SETTLEMENT, cycle.index, cycle.end_us, Stage.SETTLEMENT, day, itself)
