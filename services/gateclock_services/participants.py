"""Participant simulators: each process bids for its share of the units."""

import logging
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain
from operator import attrgetter

from gateclock.bidders.strategies.catalog import dealt_to
from gateclock.bidders.strategies.runner import StrategyStates
from gateclock.bus import incident_log, incidents, intake, logs, step_results
from gateclock.bus.backlog import has_all
from gateclock.bus.gates import Envelope
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.domain.bids import Arrival
from gateclock.domain.errors import RunError
from gateclock.domain.incident_log import strategy_failure
from gateclock.domain.incidents import Incidents
from gateclock.domain.sealed import Sealed, seal_bids
from gateclock.engine.bidder import Bidder
from gateclock.world.world import World

_RETRY_S, _STRATEGY_POLL_S, _PATIENCE_S = 0.25, 0.01, 10


def serve(bus: Bus, shards: Sequence[int]) -> None:
    world, gate_logs = bus.timetable.world, bus.timetable.market_of
    bidders = [ShardBidder(bus, world, shard, log) for shard in shards for log in gate_logs]
    with bus.wakeups("participants") as wait, ExitStack() as cleanup:
        for bidder in bidders:
            cleanup.callback(bidder.strategies.close)
        while True:
            view = bus.view()
            wait(min((bidder.send_due(view) for bidder in bidders), default=float("inf")))


class ShardBidder:
    """One shard's bids for one log's gates. After a restart it sends again, under the same ids."""

    def __init__(self, bus: Bus, world: World, shard: int, gate_log: str) -> None:
        self._bus, self._gate_log = bus, gate_log
        self._log = f"sent:{gate_log}:{shard}"
        self._next, checkpoint = logs.read_checkpoint(bus, self._log)
        members = dealt_to(bus.scenario, shard, bus.timetable.market_of[gate_log].strategy_method)
        states = StrategyStates.model_validate_json(checkpoint)
        self._bidder = Bidder(
            bus.timetable, world, gate_log, members, states, lambda: self._outages[1]
        )
        self.strategies = self._bidder.strategies
        self._outages: tuple[int, Incidents] = (0, Incidents())
        self._unsent: dict[int, deque[Arrival]] = {}

    def send_due(self, view: View) -> float:
        """Send what is due, and return the seconds until more is."""
        self._plan(view)
        self._hear_strategies()
        lock_step = self._bus.scenario.lock_step
        for index, unsent in self._unsent.items():
            due = [
                Envelope(bid.unit, bid.id, bid.body, bid.reason, bid.market_us if lock_step else "")
                for bid in unsent
                if lock_step or bid.market_us <= view.market_us
            ]
            if not due:
                continue
            auction = self._bus.timetable.gate(self._gate_log, index).auction
            try:
                answers = intake.deliver(self._bus, auction, due, _PATIENCE_S)
            except RunError:  # They are sent again under the same ids.
                return _RETRY_S
            for answer in answers:
                if answer.refusal == "unavailable":
                    return _RETRY_S
                unsent.popleft()
        for index, unsent in list(self._unsent.items()):
            if unsent or self.strategies.running:
                break
            checkpoint = self.strategies.states.model_dump_json(exclude_defaults=True)
            notify = "clock" if lock_step else ""
            logs.append(self._bus, self._log, index, checkpoint=checkpoint, notify=notify)
            del self._unsent[index]
        if self.strategies.running:
            return _STRATEGY_POLL_S
        firsts = (unsent[0] for unsent in self._unsent.values() if unsent)
        return min((view.seconds_until(first.market_us) for first in firsts), default=float("inf"))

    def _plan(self, view: View) -> None:
        read = partial(step_results.read, self._bus)
        while self._next < view.head(f"opened:{self._gate_log}"):
            gate = self._bus.timetable.gate(self._gate_log, self._next)
            # The strategies' states are stored gate by gate, so they take one at a time.
            busy = self.strategies.members and self._unsent
            if busy or not has_all(view, self._bidder.waits_for(gate)):
                return
            if (count := view.count("outages")) != self._outages[0]:
                self._outages = (count, incidents.read(self._bus))
            self._bidder.start_strategies(gate, read, view.head)
            over = gate.index < view.head(f"closed:{self._gate_log}")
            self._queue(gate.index, [] if over else self._bidder.other_bids(gate, read, view.head))
            self._next += 1

    def _queue(self, index: int, sent: list[Sealed]) -> None:
        waiting = chain(self._unsent.get(index, ()), *(sealed.arrivals for sealed in sent))
        self._unsent[index] = deque(sorted(waiting, key=attrgetter("market_us")))

    def _hear_strategies(self) -> None:
        for unit, bids, failure in self.strategies.answers():
            gate = self.strategies.gate
            self._queue(gate.index, [seal_bids(self._bus.scenario, gate, bids)])
            if failure:
                incident = strategy_failure(gate, unit, failure)
                logging.warning("%s", incident.detail)
                about = {"auction": gate.auction, "unit": unit, "cause": failure}
                incident_log.note(self._bus, incident.kind, incident.id, **about)
