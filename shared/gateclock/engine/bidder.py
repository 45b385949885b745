"""Makes the bids of some simulated units in one market, live or in one process."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from gateclock.bidders.sending import replayed_bids, simulated
from gateclock.bidders.strategies.outlook import CanDo, Outlook, StrategyState, outlook_for
from gateclock.bidders.strategies.runner import StrategyRunner, StrategyStates
from gateclock.domain.bids import TimedBid
from gateclock.domain.gate import Gate
from gateclock.domain.incidents import Incidents
from gateclock.domain.logs import Trimmed
from gateclock.domain.scenario import Member
from gateclock.domain.sealed import Sealed, seal_bids
from gateclock.engine.past import Read, StepPast
from gateclock.engine.timetable import Timetable, most_of
from gateclock.settlement.catalog import contracts_of
from gateclock.settlement.contract import Contract
from gateclock.world.foresight import Foresight
from gateclock.world.world import World

# How many items a live log has.
Head = Callable[[str], int]


class Bidder:
    def __init__(
        self,
        timetable: Timetable,
        world: World,
        log: str,
        members: Sequence[Member],
        states: StrategyStates,
        incidents: Callable[[], Incidents] = Incidents,
    ) -> None:
        self._incidents = incidents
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
        self._bids_on_state = bool((self._by_default & market.bids_on_state()).any())
        self._needs_state = self._bids_on_state or _any_has_state(self.strategies.members)

    @cached_property
    def _contracts(self) -> dict[str, Contract]:
        return contracts_of(self._world.scenario)

    def waits_for(self, gate: Gate) -> dict[str, int]:
        """A strategy may also see an earlier result, and a unit with state sees that.

        In a paced run it goes by the last state that is there, so that late readings cost no bid.
        """
        bidding = self._timetable.bidding(gate)
        counts = dict(bidding.waits_for)
        if self._needs_state and self._timetable.scenario.lock_step:
            counts = most_of(counts, self._timetable.due_before(bidding))
        if self.strategies.members:
            counts |= self._market.strategies_wait_for(gate)
        return counts

    def _seen(
        self, gate: Gate, read: Read, head: Head | None, more: dict[str, int], *, with_state: bool
    ) -> tuple[StepPast, Foresight]:
        """What is known as a gate opens."""
        step = self._timetable.bidding(gate)
        if more:
            step = replace(step, waits_for=step.waits_for | more)
        if with_state:
            due = self._timetable.due_before(step)
            step = replace(
                step, knows={log: min(n, head(log)) if head else n for log, n in due.items()}
            )
        past = StepPast(self._timetable, step, read, self._incidents())
        return past, Foresight(self._world, gate, past, gate.opens_us, uses_state=with_state)

    def start_strategies(self, gate: Gate, read: Read, head: Head | None = None) -> None:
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
        head: Head | None = None,
    ) -> Callable[[Member, StrategyState], Outlook]:
        """Gives what each of some units sees at a gate, and brings its state up to that gate."""
        market, world, more = self._market, self._world, self._market.strategies_wait_for(gate)
        past, foresight = self._seen(gate, read, head, more, with_state=_any_has_state(members))
        found = market.situations(foresight, members, gate, past)
        situations = {member.name: seen for member, seen in zip(members, found, strict=True)}
        can_do = CanDo.of(foresight, found[0].position)
        cycles = world.cycles(gate.day)[gate.offsets]

        def outlook(member: Member, state: StrategyState) -> Outlook:
            market.prepare(member, gate, past, state)
            contracts = {
                name: contract.terms_in(cycles)
                for name, contract in self._contracts.items()
                if contract.unit == member.name and contract.holds_on(gate.day.date)
            }
            situation = situations[member.name]
            return outlook_for(world, member, gate, state, situation, can_do, contracts)

        return outlook

    def other_bids(self, gate: Gate, read: Read, head: Head | None = None) -> list[Sealed]:
        """Those of the units that replay a table, and of the default bidders."""
        sent, replayed = [], list[TimedBid]()
        if self._replaying and self._market.replays_at(gate):
            for member, replay in self._replaying:
                replayed += replayed_bids(member, gate, replay.on(gate.day.date))
            sent.append(seal_bids(self._world.scenario, gate, replayed))
        if self._has_default_bidders:
            past, foresight = self._seen(gate, read, head, {}, with_state=self._bids_on_state)
            sent += self._market.default_bids(foresight, self._by_default, gate, past)
        return sent


def _any_has_state(members: Sequence[Member]) -> bool:
    return any(member.unit.store or member.unit.has_plant_state for member in members)
