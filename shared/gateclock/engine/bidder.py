"""Makes the bids of some simulated units in one market, live or in one process."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gateclock.domain.bids import TimedBid
from gateclock.domain.gate import Gate
from gateclock.domain.logs import READINGS, Trimmed
from gateclock.domain.scenario import Member
from gateclock.engine.metering import Metering
from gateclock.engine.past import Read, StepPast
from gateclock.engine.timetable import Timetable
from gateclock.settlement.catalog import contracts_of
from gateclock.simulation.bidders import replayed_bids, simulated
from gateclock.simulation.strategies.runner import StrategyRunner, StrategyStates
from gateclock.simulation.world import World


class Bidder:
    def __init__(
        self,
        timetable: Timetable,
        world: World,
        market: str,
        members: Sequence[Member],
        states: StrategyStates,
    ) -> None:
        self._timetable, self._world, self._market = timetable, world, timetable.markets[market]
        members, replays = simulated(members), self._market.replays
        self._replaying = [
            (member, replays[member.name]) for member in members if member.name in replays
        ]
        self._by_default = [
            member
            for member in members
            if member.name not in replays and self._market.bids_by_default(member)
        ]
        advised = members if self._market.uses_strategies else ()
        self.strategies = StrategyRunner(world, advised, states)
        self._has_store = any(member.unit.store for member in self.strategies.members)
        self._metering = Metering(world)
        self._contracts = contracts_of(world.scenario) if self.strategies.members else {}

    def waits_for(self, gate: Gate) -> dict[str, int]:
        """A strategy also sees the market's previous result, and a store's strategy its charge.

        In a paced run it goes by the last charge that is there, so that late readings cost no bid.
        """
        counts = dict(self._timetable.bidding(gate).waits_for)
        if self._has_store and self._timetable.scenario.lock_step:
            counts |= self._due_as_it_opens(gate)
        if self.strategies.members:
            counts[gate.market] = gate.index
        return counts

    def _due_as_it_opens(self, gate: Gate) -> dict[str, int]:
        return {
            log: self._timetable.count_until(log, gate.opens_us, lambda step: step.due_us)
            for log in (*self._timetable.markets, READINGS)
        }

    def start_strategies(
        self, gate: Gate, read: Read, head: Callable[[str], int] | None = None
    ) -> None:
        """Their bids come from `strategies.answers`. `head` is how far a live log has come."""
        if not self.strategies.members:
            return
        previous, charge = None, dict[str, int]()
        with suppress(Trimmed):
            previous = read(gate.market, gate.index - 1) if gate.index else None
            if self._has_store:
                charge.update(self.expected_charge(gate, read, head))
        self.strategies.start(gate, previous, charge, self._contracts_by_unit(gate))

    def expected_charge(
        self, gate: Gate, read: Read, head: Callable[[str], int] | None = None
    ) -> Mapping[str, int]:
        """What each store will hold as the gate's first cycle starts, as known when it opens."""
        known = self._due_as_it_opens(gate)
        known = {log: min(count, head(log)) if head else count for log, count in known.items()}
        cycles = range(known[READINGS], gate.cycles.stop)
        step = replace(self._timetable.bidding(gate), cycles=cycles, waits_for=known)
        return self._metering.expected_charge(gate.cycles[0], StepPast(self._timetable, step, read))

    def _contracts_by_unit(self, gate: Gate) -> dict[str, dict[str, Any]]:
        by_unit: dict[str, dict[str, Any]] = {member.name: {} for member in self.strategies.members}
        for name, contract in self._contracts.items():
            if contract.unit in by_unit and contract.holds_on(gate.day.date):
                by_unit[contract.unit][name] = contract.terms_in(self._world.cycles(gate.day))
        return by_unit

    def other_bids(self, gate: Gate, read: Read) -> list[TimedBid]:
        bids: list[TimedBid] = []
        for member, replay in self._replaying:
            bids += replayed_bids(member, gate, replay.on(gate.day.date))
        if self._by_default:
            past = StepPast(self._timetable, self._timetable.bidding(gate), read)
            bids += self._market.default_bids(self._world, self._by_default, gate, past)
        return bids
