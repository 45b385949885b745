"""The units that bid by a strategy, from day to day."""

from collections.abc import Callable, Iterator, Sequence

from pydantic import BaseModel, Field

from gateclock.bidders.sending import strategy_bids
from gateclock.bidders.strategies.call import StrategyResult, call_strategy
from gateclock.bidders.strategies.catalog import BUILT_IN, has_method
from gateclock.bidders.strategies.child import StrategyProcess
from gateclock.bidders.strategies.outlook import Outlook, StrategyState
from gateclock.domain.bids import TimedBid
from gateclock.domain.gate import Gate
from gateclock.domain.scenario import Member
from gateclock.world.world import World

_CONTENT = ("sell", "buy", "blocks", "complex", "order_type", "start_cost", "no_load_cost")


class StrategyStates(BaseModel):
    units: dict[str, StrategyState] = Field(default_factory=dict)


class StrategyRunner:
    """`states` is all that the strategies carry on. It is complete whenever none is `running`."""

    def __init__(
        self, world: World, members: Sequence[Member], method: str, states: StrategyStates
    ) -> None:
        """It serves those of `members` whose strategy has `method`."""
        self._world, self._method, self.states = world, method, states
        self.members = [m for m in members if has_method(world.scenario, m.unit, method)]
        self._processes = {
            member.name: StrategyProcess(world.scenario)
            for member in self.members
            if member.unit.strategy not in BUILT_IN
        }
        # A built-in strategy's result is there at once.
        self.running: dict[str, StrategyResult | None] = {}

    def start(self, gate: Gate, outlook_of: Callable[[Member, StrategyState], Outlook]) -> None:
        self.gate = gate
        for member in self.members:
            outlook = outlook_of(member, self.states.units.setdefault(member.name, StrategyState()))
            question = gate, outlook, self._method
            if process := self._processes.get(member.name):
                process.ask(*question)
            answer = None if process else call_strategy(self._world.scenario, *question)
            self.running[member.name] = answer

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
                content = {key: getattr(result.bid, key) for key in _CONTENT}
                yield name, strategy_bids(scenario, self.gate, scenario.members[name], content), ""

    def close(self) -> None:
        for process in self._processes.values():
            process.close()
