"""A run's gates and steps, by log, by day and by name."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import accumulate
from typing import Any

from gateclock.domain.calendar import MINUTE_US, Day
from gateclock.domain.gate import Gate
from gateclock.domain.journal import Settled
from gateclock.domain.logs import DAY_AHEAD, READINGS, SETTLEMENT, TELEMETRY
from gateclock.domain.results import Readings, Telemetry
from gateclock.domain.scenario import Scenario
from gateclock.engine.steps import Stage, Step, auction_order, day_steps
from gateclock.markets.catalog import markets_of
from gateclock.markets.market import Market
from gateclock.world.world import World

_DATE_IN_AUCTION = re.compile(r".+-(\d{4}-\d\d-\d\d)(?:-\d+)?", re.ASCII)
_DAYS_KEPT = 16


@dataclass(frozen=True)
class _DayPlan:
    gates: dict[str, Gate]
    steps: list[Step]
    by_log: dict[str, list[Step]]
    bidding: dict[str, Step]
    by_cycle: dict[int, list[list[Gate]]]


class Timetable:
    """A day is worked out when it is asked for, so a run of years starts at once."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.markets = markets_of(scenario)
        self.market_of = {
            log: market for market in self.markets.values() for log in _logs_of(market)
        }
        self.result_types: dict[str, Any] = {
            **{log: market.result_type for log, market in self.market_of.items()},
            TELEMETRY: Telemetry,
            READINGS: Readings,
            SETTLEMENT: Settled,
        }
        self.logs = list(self.result_types)
        # The logs whose steps are jobs, each with the service that takes them.
        self.queues = {log: market.service for log, market in self.market_of.items()}
        self.queues[SETTLEMENT] = "settlement"
        days = self._days = scenario.calendar.days
        self._firsts = {log: [0, *(day.cycles.stop for day in days)] for log in self.logs}
        for log, market in self.market_of.items():
            counts = (market.gate_count(day) if log == _log_on(market, day) else 0 for day in days)
            self._firsts[log] = [0, *accumulate(counts)]
        self._gates = lru_cache(maxsize=_DAYS_KEPT)(self._make_gates)
        self._plan = lru_cache(maxsize=_DAYS_KEPT)(self._make_plan)

    @property
    def world(self) -> World:
        return self.markets[DAY_AHEAD].world

    def _make_gates(self, index: int) -> list[Gate]:
        day = self._days[index]
        return [
            gate.placed(log, number)
            for log, market in self.market_of.items()
            if log == _log_on(market, day)
            for number, gate in enumerate(market.gates(day), self._firsts[log][index])
        ]

    def _make_plan(self, index: int) -> _DayPlan:
        day, gates = self._days[index], self._gates(index)
        by_name = {gate.auction: gate for gate in gates}
        plan = _DayPlan(by_name, [], {log: [] for log in self.logs}, {}, {})
        for step in day_steps(self.scenario, day, gates):
            if step.gate and step.stage is Stage.BIDDING:
                plan.bidding[step.gate.auction] = step
            else:
                if (
                    step.gate
                    and self.scenario.has_state
                    and self.market_of[step.log].clears_on_state
                ):
                    step.knows = self.due_before(step)
                    step.waits_for = most_of(step.waits_for, step.knows)
                plan.steps.append(step)
                plan.by_log[step.log].append(step)
        for gate in gates:
            accumulates = self.market_of[gate.log].accumulates
            for cycle in gate.cycles:
                rows = plan.by_cycle.setdefault(cycle, [])
                if accumulates and rows and rows[-1][0].log == gate.log:
                    rows[-1].append(gate)
                else:
                    rows.append([gate])
        return plan

    def due_before(self, step: Step) -> dict[str, int]:
        """How many readings and auctions come before a step, up to those for its own day."""
        calendar, eve = self.scenario.calendar, max(0, step.day.index - 1)
        counts = {log: self._firsts[log][eve] for log in self.market_of}
        for gate in (gate for day in {eve, step.day.index} for gate in self._gates(day)):
            if auction_order(calendar, gate) < (step.due_us, step.stage):
                counts[gate.log] = max(counts[gate.log], gate.index + 1)
        last_us = step.due_us if step.stage > Stage.READINGS else step.due_us - 1
        ended = (last_us - self._days[0].start_us) // (calendar.cycle_minutes * MINUTE_US)
        return counts | {READINGS: min(max(ended, 0), step.cycles.start)}

    @property
    def start_us(self) -> int:
        """A run starts as its first gate opens."""
        return min(gate.opens_us for gate in self.gates_of(self._days[0]))

    def count(self, log: str) -> int:
        return self._firsts[log][-1]

    def indices(self, log: str, day: Day) -> range:
        return range(*self._firsts[log][day.index : day.index + 2])

    def oldest_needed(self, log: str, recorded: Day) -> int:
        """Once a day is recorded, a log's items before this one can go, as no step reads them."""
        if log == SETTLEMENT:
            return recorded.cycles.stop
        return self._firsts[log][max(0, recorded.index - self.scenario.metering.correction_days)]

    def step(self, log: str, index: int) -> Step:
        firsts = self._firsts[log]
        day = bisect_right(firsts, index) - 1
        return self._plan(day).by_log[log][index - firsts[day]]

    def steps_of(self, day: Day) -> list[Step]:
        """In time order."""
        return self._plan(day.index).steps

    def steps_in(self, log: str, day: Day) -> list[Step]:
        return self._plan(day.index).by_log[log]

    def bidding(self, gate: Gate) -> Step:
        """The simulators' step as a gate opens, which says what they may know."""
        return self._plan(gate.day.index).bidding[gate.auction]

    def gate(self, log: str, index: int) -> Gate:
        gate = self.step(log, index).gate
        assert gate is not None
        return gate

    def gates_of(self, day: Day) -> list[Gate]:
        """Market by market."""
        return list(self._plan(day.index).gates.values())

    def cleared_for(self, cycle: int, counts: Mapping[str, int]) -> list[Gate]:
        """The gates whose results add up to a cycle's trades, given how far each log has come."""
        gates = []
        for row in self._plan(self.scenario.calendar.cycle(cycle).day.index).by_cycle[cycle]:
            if (cleared := counts.get(row[0].log, 0) - row[0].index) > 0:
                gates.append(row[cleared - 1] if cleared < len(row) else row[-1])
        return gates

    def next_gates(self, passed: Callable[[str], int]) -> Iterator[Gate]:
        """The next gate of each log, given how many of its gates have passed some point."""
        for log in self.market_of:
            if (index := passed(log)) < self.count(log):
                yield self.gate(log, index)

    def find(self, auction: str) -> Gate | None:
        match = _DATE_IN_AUCTION.fullmatch(auction)
        try:
            day = match and self.scenario.calendar.day_on(date.fromisoformat(match[1]))
        except ValueError:
            return None
        return self._plan(day.index).gates.get(auction) if day else None

    def count_until(self, log: str, market_us: int, instant: Callable[[Step], int]) -> int:
        """How many of a log's steps have their `instant` at or before a time."""
        today = bisect_right(self._days, market_us, key=lambda day: day.start_us) - 1
        # A step's instants lie on its delivery day or the day before.
        near = self._days[max(0, today - 1) : today + 3]
        passed = sum(instant(step) <= market_us for day in near for step in self.steps_in(log, day))
        return self._firsts[log][near[0].index] + passed


def most_of(counts: Mapping[str, int], more: Mapping[str, int]) -> dict[str, int]:
    return {log: max(counts.get(log, 0), more.get(log, 0)) for log in {*counts, *more}}


def _logs_of(market: Market) -> list[str]:
    return [market.name, *(f"{market.name}--{n}" for n in range(2, market.log_count + 1))]


def _log_on(market: Market, day: Day) -> str:
    return _logs_of(market)[day.index % market.log_count]
