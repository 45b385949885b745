"""The units that bid by a strategy, from day to day."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from pydantic import BaseModel, Field

from gateclock.bidders.sending import strategy_bids
from gateclock.bidders.strategies.call import StrategyResult, call_seeded, call_strategy
from gateclock.bidders.strategies.catalog import BUILT_IN, has_method, portfolios
from gateclock.bidders.strategies.outlook import Outlook, StrategyState
from gateclock.domain.bids import TimedBid
from gateclock.domain.gate import Gate
from gateclock.domain.scenario import Member
from gateclock.own_code.process import OwnProcess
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
        scenario = world.scenario
        # Each by its first unit's name.
        self._groups = {
            group[0].name: group for group in portfolios(scenario, self.members, method)
        }
        # In lock-step the ledger must not hang on how busy the machine was.
        tries = 2 if scenario.lock_step else 1
        self._processes = {
            name: OwnProcess(partial(call_seeded, scenario), tries)
            for name in self._groups
            if scenario.units[name].strategy not in BUILT_IN
        }
        # A built-in strategy's result is there at once.
        self.running: dict[str, list[StrategyResult] | None] = {}

    def start(self, gate: Gate, outlook_of: Callable[[Member, StrategyState], Outlook]) -> None:
        self.gate, scenario, states = gate, self._world.scenario, self.states.units
        timeout_s = scenario.simulators.strategy_timeout_s
        for name, group in self._groups.items():
            outlooks = [outlook_of(m, states.setdefault(m.name, StrategyState())) for m in group]
            question = gate, outlooks, self._method
            if process := self._processes.get(name):
                late = f"no answer within strategy_timeout_s, {timeout_s:g} s"
                process.ask(question, timeout_s, late)
            self.running[name] = None if process else call_strategy(scenario, question)

    def answers(self, wait_s: float = 0) -> Iterator[tuple[str, list[TimedBid], str]]:
        """Each unit that has answered, with what it sends or why it sends nothing."""
        for name, ready in list(self.running.items()):
            if (results := ready or self._processes[name].answer(wait_s)) is None:
                continue
            del self.running[name]
            if isinstance(results, str):
                results = [StrategyResult(failure=results)] * len(self._groups[name])
            yield from map(self._sent, self._groups[name], results)

    def _sent(self, member: Member, result: StrategyResult) -> tuple[str, list[TimedBid], str]:
        if result.bid is None:
            return member.name, [], result.failure
        self.states.units[member.name].memory = result.memory or {}
        content = {key: getattr(result.bid, key) for key in _CONTENT}
        return member.name, strategy_bids(self._world.scenario, self.gate, member, content), ""

    def close(self) -> None:
        for process in self._processes.values():
            process.close()
