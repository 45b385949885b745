"""The results that a step may read, from Redis or from memory."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from gateclock.domain.book import Flags, Grid, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.errors import RunError
from gateclock.domain.gate import Gate
from gateclock.domain.incidents import NO_INCIDENTS, Incidents
from gateclock.domain.logs import BALANCING, DAY_AHEAD, READINGS, TELEMETRY
from gateclock.domain.position import Position
from gateclock.domain.results import AuctionResult, DayAheadResult, Flow, Telemetry
from gateclock.domain.state import State
from gateclock.engine.steps import Step
from gateclock.engine.timetable import Timetable
from gateclock.settlement.facts import Inputs

# Gives an item by its log and index, or raises Trimmed.
Read = Callable[[str, int], Any]
# An auction's gate and result, and a cycle's place in them.
_Auction = tuple[Gate, AuctionResult, int]


class StepPast:
    """A result that is there but was not waited for stays hidden: it might not have been there."""

    def __init__(
        self, timetable: Timetable, step: Step, read: Read, incidents: Incidents = NO_INCIDENTS
    ) -> None:
        self._timetable, self._step, self._read = timetable, step, read
        self._scenario, self._incidents = timetable.scenario, incidents
        self._auctions: dict[int, list[_Auction]] = {}

    def units_out(self, cycle: int) -> set[str]:
        if not self._incidents.outages:
            return set()
        start_us = self._scenario.calendar.cycle(cycle).start_us
        return self._incidents.units_out(start_us, self._step.due_us)

    def out(self, cycles: Sequence[int]) -> Flags:
        fleet = self._scenario.fleet
        if not self._incidents.outages:
            return np.zeros((len(cycles), len(fleet)), dtype=bool)
        return np.array([fleet.among(self.units_out(cycle)) for cycle in cycles])

    def last_state(self, day: Day) -> tuple[int, State | None]:
        # Redis and a simulation's memory may have dropped what lies further back.
        first = self._scenario.calendar.days[max(0, day.index - 2)].cycles.start
        for index in reversed(range(first, self._knows[READINGS])):
            if state := self._read(READINGS, index).state:
                return index + 1, state
        return first, None

    def known_position(self, cycle: int) -> Position:
        fleet = self._scenario.fleet
        changes = [
            self._read(gate.log, gate.index).change(fleet, gate, gate.offset_of(cycle))
            for gate in self._timetable.cleared_for(cycle, self._knows)
        ]
        return Position.of(fleet, changes)

    @property
    def _knows(self) -> dict[str, int]:
        if (step := self._step).knows is None:
            raise RunError(f"{step.log} {step.index} asks for the state without waiting for it")
        return step.knows

    def count(self, log: str) -> int:
        """How many of a log's items may be read."""
        return self._step.waits_for.get(log, 0)

    def result(self, log: str, index: int) -> Any:
        if index >= self._step.waits_for.get(log, 0):
            step = self._step
            raise RunError(f"{step.log} {step.index} reads {log} {index} without waiting for it")
        return self._read(log, index)

    def day_ahead(self, day: int) -> DayAheadResult:
        result: DayAheadResult = self.result(DAY_AHEAD, day)
        return result

    def telemetry(self, cycle: int) -> Telemetry:
        result: Telemetry = self.result(TELEMETRY, cycle)
        return result

    def auctions(self, cycle: int) -> list[_Auction]:
        """The earlier auctions for a cycle."""
        if (found := self._auctions.get(cycle)) is not None:
            return found
        step = self._step
        if cycle < self.count(READINGS):
            # Its readings have waited for them all.
            step = self._timetable.step(READINGS, cycle)
        elif cycle not in step.cycles:
            raise RunError(f"{step.log} {step.index} does not concern cycle {cycle}")
        found = self._auctions[cycle] = [
            (gate, self._read(gate.log, gate.index), gate.offset_of(cycle))
            for gate in self._timetable.cleared_for(cycle, step.waits_for)
        ]
        return found

    def position(self, cycle: int) -> Position:
        fleet, auctions = self._scenario.fleet, self.auctions(cycle)
        return Position.of(fleet, [result.change(fleet, gate, at) for gate, result, at in auctions])

    def positions(self, cycles: Sequence[int]) -> Position:
        return Position.by_period(list(map(self.position, cycles)))

    def traded_again_us(self, cycle: int) -> Ints | None:
        """When the gate opened at which each unit last traded energy after day-ahead, or 0."""
        fleet, later = self._scenario.fleet, self.auctions(cycle)[1:]
        found = [result.traded_us(fleet, gate, at) for gate, result, at in later]
        times = [traded_us for traded_us in found if traded_us is not None]
        return reduce(np.maximum, times) if times else None

    def spare_kw(self, cycle: int) -> dict[tuple[int, int], int]:
        """From a to b: the capacity, less the flow from a to b, plus the flow from b to a."""
        spare_kw = self._scenario.link_kw(cycle)
        for source, target in self._scenario.link_ends:
            spare_kw.setdefault((target, source), 0)
        for _, result, offset in self.auctions(cycle):
            for source, target, kw in result.flows(self._scenario, offset):
                if kw:
                    spare_kw[source, target] -= kw
                    spare_kw[target, source] += kw
        return spare_kw

    def flows(self, cycle: int) -> Iterator[Flow]:
        for _, result, offset in self.auctions(cycle):
            yield from result.flows(self._scenario, offset)

    def spare_grid(self, gate: Gate) -> Grid:
        rows, zones = list(map(self.spare_kw, gate.cycles)), self._scenario.zones
        return Grid.of(len(zones), list(rows[0]), [list(row.values()) for row in rows])

    def inputs(self, cycle: int) -> Inputs:
        """All that a cycle's settlement rests on."""
        auctions: dict[str, list[tuple[Gate, AuctionResult]]] = {}
        for gate, result, _ in self.auctions(cycle):
            auctions.setdefault(gate.market, []).append((gate, result))
        return Inputs(
            self.day_ahead(self._scenario.calendar.cycle(cycle).day.index),
            self.result(BALANCING, cycle),
            self.telemetry(cycle),
            self.result(READINGS, cycle),
            self.position(cycle),
            auctions,
            cycle in self._incidents.late_results,
        )
