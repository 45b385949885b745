"""Makes the bids of some simulated units in one market, live or in one process."""

from collections.abc import Sequence
from contextlib import suppress

from gateclock.domain.bids import TimedBid
from gateclock.domain.gate import Gate
from gateclock.domain.logs import Trimmed
from gateclock.domain.scenario import Member
from gateclock.engine.past import Read, StepPast
from gateclock.engine.timetable import Timetable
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

    def waits_for(self, gate: Gate) -> dict[str, int]:
        """A strategy also sees the market's previous result."""
        own = {gate.market: gate.index} if self.strategies.members else {}
        return self._timetable.bidding(gate).waits_for | own

    def start_strategies(self, gate: Gate, read: Read) -> None:
        """Their bids come from `strategies.answers`."""
        if not self.strategies.members:
            return
        previous = None
        with suppress(Trimmed):
            previous = read(gate.market, gate.index - 1) if gate.index else None
        self.strategies.start(gate, previous)

    def other_bids(self, gate: Gate, read: Read) -> list[TimedBid]:
        bids: list[TimedBid] = []
        for member, replay in self._replaying:
            bids += replayed_bids(member, gate, replay.on(gate.day.date))
        if self._by_default:
            past = StepPast(self._timetable, self._timetable.bidding(gate), read)
            bids += self._market.default_bids(self._world, self._by_default, gate, past)
        return bids
