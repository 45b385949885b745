"""The units that bid by a strategy, from day to day."""

from collections.abc import Iterator, Sequence

from pydantic import BaseModel, Field

from gateclock.domain.calendar import Gate
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Member
from gateclock.simulation.bidders import Sending, final_sendings
from gateclock.simulation.strategies.consultation import Consultation
from gateclock.simulation.strategies.outlook import Recollection, outlook_for
from gateclock.simulation.world import World


class Recollections(BaseModel):
    units: dict[str, Recollection] = Field(default_factory=dict)


class Strategists:
    """`recollections` is all their state; it is whole again whenever none is `thinking`."""

    def __init__(
        self, world: World, members: Sequence[Member], recollections: Recollections
    ) -> None:
        self._world, self.recollections = world, recollections
        self.members = [member for member in members if member.unit.strategy]
        self.thinking: dict[str, Consultation] = {}

    def consult(self, gate: Gate, yesterday: DayAheadResult | None) -> None:
        scenario = self._world.scenario
        self.gate = gate
        for member in self.members:
            own = self.recollections.units.setdefault(member.name, Recollection())
            if yesterday:
                own.learn(scenario, member, scenario.calendar.days[gate.index - 1], yesterday)
            self.thinking[member.name] = Consultation(
                scenario, gate, outlook_for(self._world, member, gate.day, own)
            )

    def answers(self, wait_s: float = 0) -> Iterator[tuple[str, list[Sending], str]]:
        """Each unit that has answered, with what it sends or why it sends nothing."""
        for name, consultation in list(self.thinking.items()):
            if (advice := consultation.advice(wait_s)) is None:
                continue
            del self.thinking[name]
            if advice.bid is None:
                yield name, [], advice.failure
            else:
                self.recollections.units[name].memory = advice.memory or {}
                content = advice.bid.model_dump(include={"sell", "buy", "blocks", "complex"})
                member = self._world.scenario.members[name]
                yield name, list(final_sendings(self._world, member, self.gate, content)), ""
