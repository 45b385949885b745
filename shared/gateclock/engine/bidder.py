"""Makes the bids of some simulated units in one market, live or in one process."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from gateclock.bidders.sending import replayed_bids, simulated
from gateclock.bidders.strategies.outlook import Outlook, StrategyState, outlook_for
from gateclock.bidders.strategies.runner import StrategyRunner, StrategyStates
from gateclock.domain.bids import TimedBid
from gateclock.domain.book import Ints
from gateclock.domain.gate import Gate
from gateclock.domain.logs import READINGS, Trimmed
from gateclock.domain.scenario import Member
from gateclock.domain.sealed import Sealed, seal_bids
from gateclock.engine.metering import Metering
from gateclock.engine.past import Read, StepPast
from gateclock.engine.timetable import Timetable
from gateclock.settlement.catalog import contracts_of
from gateclock.settlement.contract import Contract
from gateclock.world.world import World


class Bidder:
    def __init__(
        self,
        timetable: Timetable,
        world: World,
        log: str,
        members: Sequence[Member],
        states: StrategyStates,
    ) -> None:
        self._timetable, self._world = timetable, world
        self._market = market = timetable.market_of[log]
        members, replays = simulated(members), market.replays
        self._replaying = [
            (member, replays[member.name]) for member in members if member.name in replays
        ]
        others = [member for member in members if member.name not in replays]
        self.strategies = StrategyRunner(world, others, market.strategy_method, states)
        advised = {member.name for member in self.strategies.members}
        self._by_default = world.scenario.fleet.among(
            member.name
            for member in others
            if member.name not in advised and market.bids_by_default(member)
        )
        self._has_default_bidders = bool(self._by_default.any())
        self._has_store = any(member.unit.store for member in self.strategies.members)
        self._metering = Metering(world)

    @cached_property
    def _contracts(self) -> dict[str, Contract]:
        return contracts_of(self._world.scenario)

    def waits_for(self, gate: Gate) -> dict[str, int]:
        """A strategy may also see an earlier result, and a store's strategy sees its charge.

        In a paced run it goes by the last charge that is there, so that late readings cost no bid.
        """
        counts = dict(self._timetable.bidding(gate).waits_for)
        if self._has_store and self._timetable.scenario.lock_step:
            counts |= self._due_as_it_opens(gate)
        if self.strategies.members:
            counts |= self._market.strategies_wait_for(gate)
        return counts

    def _due_as_it_opens(self, gate: Gate) -> dict[str, int]:
        return {
            log: self._timetable.count_until(log, gate.opens_us, lambda step: step.due_us)
            for log in (*self._timetable.market_of, READINGS)
        }

    def start_strategies(
        self, gate: Gate, read: Read, head: Callable[[str], int] | None = None
    ) -> None:
        """Their bids come from `strategies.answers`. `head` is how far a live log has come."""
        if members := self.strategies.members:
            # A simulator that is days behind finds the results gone, and its gates long closed.
            with suppress(Trimmed):
                self.strategies.start(gate, self.outlooks(members, gate, read, head))

    def outlooks(
        self,
        members: list[Member],
        gate: Gate,
        read: Read,
        head: Callable[[str], int] | None = None,
    ) -> Callable[[Member, StrategyState], Outlook]:
        """Gives what each of some units sees at a gate, and brings its state up to that gate."""
        bidding, market, world = self._timetable.bidding(gate), self._market, self._world
        step = replace(bidding, waits_for=bidding.waits_for | market.strategies_wait_for(gate))
        past, names = StepPast(self._timetable, step, read), [member.name for member in members]
        situations = dict(zip(names, market.situations(world, members, gate, past), strict=True))
        has_store = any(member.unit.store for member in members)
        charge = self._expected_charge(gate, read, head) if has_store else None
        cycles = world.cycles(gate.day)[gate.offsets]

        def outlook(member: Member, state: StrategyState) -> Outlook:
            market.prepare(member, gate, past, state)
            contracts = {
                name: contract.terms_in(cycles)
                for name, contract in self._contracts.items()
                if contract.unit == member.name and contract.holds_on(gate.day.date)
            }
            held = None if charge is None else int(charge[member.number])
            return outlook_for(world, member, gate, state, situations[member.name], held, contracts)

        return outlook

    def _expected_charge(self, gate: Gate, read: Read, head: Callable[[str], int] | None) -> Ints:
        """What each store will hold as the gate's first cycle starts, as known when it opens."""
        known = self._due_as_it_opens(gate)
        known = {log: min(count, head(log)) if head else count for log, count in known.items()}
        cycles = range(known[READINGS], gate.cycles.stop)
        step = replace(self._timetable.bidding(gate), cycles=cycles, waits_for=known)
        return self._metering.expected_charge(gate.cycles[0], StepPast(self._timetable, step, read))

    def other_bids(self, gate: Gate, read: Read) -> list[Sealed]:
        """Those of the units that replay a table, and of the default bidders."""
        sent, replayed = [], list[TimedBid]()
        if self._replaying and self._market.replays_at(gate):
            for member, replay in self._replaying:
                replayed += replayed_bids(member, gate, replay.on(gate.day.date))
            sent.append(seal_bids(self._world.scenario, gate, replayed))
        if self._has_default_bidders:
            past = StepPast(self._timetable, self._timetable.bidding(gate), read)
            sent += self._market.default_bids(self._world, self._by_default, gate, past)
        return sent
