"""The units that bid by a strategy, from day to day."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel, Field

from gateclock.domain.bids import TimedBid
from gateclock.domain.gate import Gate
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Member
from gateclock.simulation.bidders import final_bids
from gateclock.simulation.strategies.call import StrategyResult, call_strategy
from gateclock.simulation.strategies.catalog import BUILT_IN
from gateclock.simulation.strategies.child import StrategyProcess
from gateclock.simulation.strategies.outlook import StrategyState, outlook_for
from gateclock.simulation.world import World


class StrategyStates(BaseModel):
    units: dict[str, StrategyState] = Field(default_factory=dict)


class StrategyRunner:
    """`states` is all that the strategies carry on. It is complete whenever none is `running`."""

    def __init__(self, world: World, members: Sequence[Member], states: StrategyStates) -> None:
        self._world, self.states = world, states
        self.members = [member for member in members if member.unit.strategy]
        self._processes = {
            member.name: StrategyProcess(world.scenario)
            for member in self.members
            if member.unit.strategy not in BUILT_IN
        }
        # A built-in strategy's result is there at once.
        self.running: dict[str, StrategyResult | None] = {}

    def start(
        self,
        gate: Gate,
        yesterday: DayAheadResult | None,
        charge: Mapping[str, int],
        contracts: Mapping[str, dict[str, Any]],
    ) -> None:
        """`charge` is what each store expects to hold as the day starts. `contracts` is by unit."""
        scenario = self._world.scenario
        self.gate = gate
        for member in self.members:
            state = self.states.units.setdefault(member.name, StrategyState())
            if yesterday:
                state.learn(scenario, member, scenario.calendar.days[gate.index - 1], yesterday)
            own = charge.get(member.name), contracts.get(member.name, {})
            outlook = outlook_for(self._world, member, gate.day, state, *own)
            if process := self._processes.get(member.name):
                process.ask(gate, outlook)
            self.running[member.name] = None if process else call_strategy(scenario, gate, outlook)

    def answers(self, wait_s: float = 0) -> Iterator[tuple[str, list[TimedBid], str]]:
        """Each unit that has answered, with what it sends or why it sends nothing."""
        scenario = self._world.scenario
        for name, ready in list(self.running.items()):
            if (result := ready or self._processes[name].answer(wait_s)) is None:
                continue
            del self.running[name]
            if result.bid is None:
                yield name, [], result.failure
            else:
                self.states.units[name].memory = result.memory or {}
                content = {
                    key: getattr(result.bid, key) for key in ("sell", "buy", "blocks", "complex")
                }
                yield (
                    name,
                    final_bids(scenario, self.gate, {name: content}),
                    "",
                )

    def close(self) -> None:
        for process in self._processes.values():
            process.close()
