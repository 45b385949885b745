"""The units that bid by a strategy, from day to day."""

from collections.abc import Iterator, Sequence

from pydantic import BaseModel, Field

from gateclock.domain.calendar import Gate
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Member
from gateclock.simulation.bidders import TimedBid, final_sendings
from gateclock.simulation.strategies.call import StrategyCall
from gateclock.simulation.strategies.outlook import StrategyState, outlook_for
from gateclock.simulation.world import World


class StrategyStates(BaseModel):
    units: dict[str, StrategyState] = Field(default_factory=dict)


class StrategyRunner:
    """`states` is all their state; it is whole again whenever none is `thinking`."""

    def __init__(self, world: World, members: Sequence[Member], states: StrategyStates) -> None:
        self._world, self.states = world, states
        self.members = [member for member in members if member.unit.strategy]
        self.thinking: dict[str, StrategyCall] = {}

    def consult(self, gate: Gate, yesterday: DayAheadResult | None) -> None:
        scenario = self._world.scenario
        self.gate = gate
        for member in self.members:
            own = self.states.units.setdefault(member.name, StrategyState())
            if yesterday:
                own.learn(scenario, member, scenario.calendar.days[gate.index - 1], yesterday)
            self.thinking[member.name] = StrategyCall(
                scenario, gate, outlook_for(self._world, member, gate.day, own)
            )

    def answers(self, wait_s: float = 0) -> Iterator[tuple[str, list[TimedBid], str]]:
        """Each unit that has answered, with what it sends or why it sends nothing."""
        for name, consultation in list(self.thinking.items()):
            if (advice := consultation.advice(wait_s)) is None:
                continue
            del self.thinking[name]
            if advice.bid is None:
                yield name, [], advice.failure
            else:
                self.states.units[name].memory = advice.memory or {}
                content = advice.bid.model_dump(include={"sell", "buy", "blocks", "complex"})
                member = self._world.scenario.members[name]
                yield name, list(final_sendings(self._world, member, self.gate, content)), ""
