"""A lock-step run in one process, with no server."""

import gc
import heapq
import logging
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager

from gateclock.bidders.sending import outside_arrival_us
from gateclock.bidders.strategies.outlook import Outlook, StrategyState
from gateclock.bidders.strategies.runner import StrategyStates
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Answer, Arrival, Bid, Receipt, TimedBid
from gateclock.domain.errors import InputError, suggest
from gateclock.domain.gate import Gate
from gateclock.domain.incident_log import Incident, in_order, strategy_failure
from gateclock.domain.logs import SETTLEMENT
from gateclock.domain.scenario import Scenario
from gateclock.domain.sealed import seal_bids
from gateclock.domain.selection import Selection, admit_bids
from gateclock.engine.bidder import Bidder
from gateclock.engine.memory import MemoryLogs
from gateclock.engine.perform import Engine
from gateclock.engine.receipts import receipt
from gateclock.engine.record import DayRecord
from gateclock.engine.steps import Stage, Step
from gateclock.engine.timetable import Timetable
from gateclock.settlement.own_contract import Answers

log = logging.getLogger(__name__)


def in_lock_step(scenario: Scenario) -> Scenario:
    """As it is played here, where the caller says when outside bidders are done."""
    units = {
        name: unit.model_copy(update={"reports_done": True}) if unit.external else unit
        for name, unit in scenario.units.items()
    }
    return scenario.changed(speed="max", units=units)


@contextmanager
def fewer_collections() -> Iterator[None]:
    """A day makes many small objects that live until its end, and hardly any cycles among them."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class Simulation:
    """Performs the steps in time order, so it gives what the live market gives in lock-step."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        settles: bool = True,
        on_progress: Callable[[], None] = lambda: None,
        answers: Answers | None = None,
    ) -> None:
        """Unless it `settles`, its days lack the ledger, which `recompute` can add.

        `on_progress` is called before each step, and while a strategy has time left to answer.
        """
        self._settles, self._on_progress = settles, on_progress
        self.scenario = in_lock_step(scenario)
        self.timetable = timetable = Timetable(self.scenario)
        self.logs = MemoryLogs(timetable, left_out=() if settles else (SETTLEMENT,))
        self.now_us = timetable.start_us
        self._engine = Engine(timetable, answers)
        self.world = self._engine.world
        self._bidders = {
            log: Bidder(timetable, self.world, log, self.scenario.roster, StrategyStates())
            for log in timetable.market_of
        }
        self._arrivals: dict[str, list[Arrival]] = {}
        self._failures: dict[int, list[Incident]] = {}
        self._outside: dict[str, dict[tuple[str, str], tuple[TimedBid, Answer]]] = {}
        self._stops = self._play()

    def advance(self) -> Gate | DayRecord | None:
        """Play on until an external unit's gate is about to close, a day is settled, or the end."""
        return next(self._stops, None)

    def submit(self, bid: Bid) -> Receipt:
        """An external unit's bid for a gate that is open."""
        scenario, gate = self.scenario, self.timetable.find(bid.auction)
        if bid.unit not in scenario.external_units:
            hint = suggest(bid.unit, scenario.external_units)
            raise InputError(f"{bid.unit!r} is no external unit; {hint}")
        if gate is None or not gate.opens_us <= self.now_us < gate.closes_us:
            answer = Answer(self.now_us, "unknown_auction")
        elif first := self._outside.setdefault(gate.auction, {}).get((bid.unit, bid.id)):
            answer = first[1]._replace(repeated=True)
        else:
            market_us = outside_arrival_us(scenario, scenario.members[bid.unit], gate)
            problem = check_bids(scenario, gate, [bid]).problems.get(0)
            answer = Answer(market_us, "invalid", problem) if problem else Answer(market_us)
            self._outside[gate.auction][bid.unit, bid.id] = (TimedBid(market_us, bid), answer)
        return receipt(self.timetable, bid.auction, bid.unit, bid.id, answer)

    def outlook(self, unit: str, gate: Gate, state: StrategyState) -> Outlook:
        """What a strategy would see at an open gate. `state` is carried from gate to gate."""
        return self.outlooks(gate, {unit: state})[unit]

    def outlooks(self, gate: Gate, states: Mapping[str, StrategyState]) -> dict[str, Outlook]:
        """The same for the several units that `states` names."""
        members = [self.scenario.members[name] for name in states]
        outlook = self._bidders[gate.log].outlooks(members, gate, self.logs.read)
        return {member.name: outlook(member, states[member.name]) for member in members}

    def days(self) -> Iterator[DayRecord]:
        """The rest of the run, with no more bids from outside."""
        with closing(self):
            while stop := self.advance():
                if isinstance(stop, DayRecord):
                    yield stop

    def close(self) -> None:
        """Ends the processes of users' strategies and contracts."""
        self._engine.close()
        for bidder in self._bidders.values():
            bidder.strategies.close()

    def _play(self) -> Generator[Gate | DayRecord]:
        timetable, logs = self.timetable, self.logs
        for market_us, _, event in self._in_time_order():
            self.now_us = market_us
            self._on_progress()
            if isinstance(event, Gate):
                yield event
                continue
            if self._settles or event.stage is not Stage.SETTLEMENT:
                bids = self._close(event.gate) if event.gate else None
                checkpoint = logs.checkpoints.get(event.log)
                result = self._engine.perform(event, logs.read, bids=bids, checkpoint=checkpoint)
                logs.items[event.log][event.index] = result
            if event.stage is Stage.SETTLEMENT and event.index == event.day.cycles[-1]:
                auctions = [gate.auction for gate in timetable.gates_of(event.day)]
                arrivals = {auction: self._arrivals.pop(auction) for auction in auctions}
                failures = in_order(self._failures.pop(event.day.index, ()))
                yield DayRecord(
                    event.day, logs.take_day(event.day), arrivals, incident_log=failures
                )
        self.close()

    def _in_time_order(self) -> Iterator[tuple[int, int, Step | Gate]]:
        """Every step, and the last instant of each gate at which an external unit trades."""
        timetable, units, days = self.timetable, self.scenario.units, self.scenario.calendar.days
        outside = {name for unit in units.values() if unit.external for name in unit.markets}

        def steps(name: str) -> Iterator[tuple[int, int, Step | Gate]]:
            for day in days:
                for step in timetable.steps_in(name, day):
                    yield step.due_us, step.stage, step

        def last_instants(log: str) -> Iterator[tuple[int, int, Step | Gate]]:
            for index in range(timetable.count(log)):
                gate = timetable.gate(log, index)
                yield gate.closes_us - 1, Stage.BIDDING, gate

        logs = (log for log, market in timetable.market_of.items() if market.name in outside)
        stops = map(last_instants, logs)
        return heapq.merge(*map(steps, timetable.logs), *stops, key=lambda event: event[:2])

    def _close(self, gate: Gate) -> Selection:
        """The simulators' bids are made only now, from what was known as the gate opened."""
        bidder = self._bidders[gate.log]
        bidder.start_strategies(gate, self.logs.read)
        sent, more = bidder.other_bids(gate, self.logs.read), []
        while bidder.strategies.running:
            self._on_progress()
            for unit, answer, failure in bidder.strategies.answers(wait_s=0.1):
                more += answer
                if failure:
                    incident = strategy_failure(gate, unit, failure)
                    self._failures.setdefault(gate.day.index, []).append(incident)
                    log.warning("%s", incident.detail)
        more += [timed for timed, _ in self._outside.pop(gate.auction, {}).values()]
        if more:
            sent.append(seal_bids(self.scenario, gate, more))
        self._arrivals[gate.auction], bids = admit_bids(self.scenario, gate, sent)
        return bids
