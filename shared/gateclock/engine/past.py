"""The results that a step may read, from Redis or from memory."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from gateclock.domain.book import Grid
from gateclock.domain.errors import RunError
from gateclock.domain.gate import Gate
from gateclock.domain.logs import BALANCING, DAY_AHEAD, READINGS, TELEMETRY
from gateclock.domain.money import to_kw
from gateclock.domain.position import Position
from gateclock.domain.results import AuctionResult, DayAheadResult, Telemetry
from gateclock.engine.steps import Step
from gateclock.engine.timetable import Timetable
from gateclock.settlement.facts import Inputs

# Gives an item by its log and index, or raises Trimmed.
Read = Callable[[str, int], Any]


class StepPast:
    """A result that is there but was not waited for stays hidden: it might not have been there."""

    def __init__(self, timetable: Timetable, step: Step, read: Read) -> None:
        self._timetable, self._step, self._read = timetable, step, read

    def count(self, log: str) -> int:
        """How many of a log's items may be read."""
        return self._step.waits_for.get(log, 0)

    def result(self, log: str, index: int) -> Any:
        if index >= self.count(log):
            step = self._step
            raise RunError(f"{step.log} {step.index} reads {log} {index} without waiting for it")
        return self._read(log, index)

    def day_ahead(self, day: int) -> DayAheadResult:
        result: DayAheadResult = self.result(DAY_AHEAD, day)
        return result

    def telemetry(self, cycle: int) -> Telemetry:
        result: Telemetry = self.result(TELEMETRY, cycle)
        return result

    def auctions(self, cycle: int) -> Iterator[tuple[Gate, AuctionResult]]:
        """The earlier auctions for a cycle."""
        step = self._step
        if cycle < self.count(READINGS):
            # Its readings have waited for them all.
            step = self._timetable.step(READINGS, cycle)
        elif cycle not in step.cycles:
            raise RunError(f"{step.log} {step.index} does not concern cycle {cycle}")
        for gate in self._timetable.gates_for(cycle):
            if gate.index < step.waits_for.get(gate.market, 0):
                yield gate, self._read(gate.market, gate.index)

    def position(self, cycle: int) -> Position:
        position = Position()
        for gate, result in self.auctions(cycle):
            position = position.plus(result.position(_offset(gate, cycle)))
        return position

    def traded_again_us(self, cycle: int) -> dict[str, int]:
        """When each unit last traded energy for a cycle after its first auction, if it did."""
        _, *later = self.auctions(cycle)
        return {
            unit: gate.closes_us
            for gate, result in sorted(later, key=lambda auction: auction[0].closes_us)
            for unit, kw in result.position(_offset(gate, cycle)).energy_kw.items()
            if kw
        }

    def spare_grid(self, gate: Gate) -> Grid:
        """From a to b: the capacity, less the flow from a to b, plus the flow from b to a."""
        scenario, listed = self._timetable.scenario, self._timetable.scenario.link_ends
        ends = list(dict.fromkeys([*listed, *((target, source) for source, target in listed)]))
        rows = []
        for cycle in map(scenario.calendar.cycle, gate.cycles):
            spare_kw = Counter[tuple[int, int]]()
            for pair, link in zip(listed, scenario.links, strict=True):
                spare_kw[pair] = to_kw(link.mw.at(cycle))
            for earlier, result in self.auctions(cycle.index):
                for source, target, kw in result.flows(scenario, _offset(earlier, cycle.index)):
                    spare_kw[source, target] -= kw
                    spare_kw[target, source] += kw
            rows.append([spare_kw[pair] for pair in ends])
        return Grid.of(len(scenario.zones), ends, rows)

    def inputs(self, cycle: int) -> Inputs:
        """All that a cycle's settlement rests on."""
        auctions: dict[str, list[tuple[Gate, AuctionResult]]] = {}
        for gate, result in self.auctions(cycle):
            auctions.setdefault(gate.market, []).append((gate, result))
        return Inputs(
            self.day_ahead(self._timetable.scenario.calendar.cycle(cycle).day.index),
            self.result(BALANCING, cycle),
            self.telemetry(cycle),
            self.result(READINGS, cycle),
            self.position(cycle),
            auctions,
        )


def _offset(gate: Gate, cycle: int) -> int:
    return cycle - gate.day.cycles.start - (gate.periods.start - 1)
