"""A run in which agents make some units' day-ahead bids. Both environments are built on it."""

from collections.abc import Mapping, Sequence

import numpy as np

from gateclock.bidders.offers import fit_steps
from gateclock.bidders.strategies.outlook import Outlook, StrategyState
from gateclock.domain.bids import Bid
from gateclock.domain.errors import InputError, RunError, suggest
from gateclock.domain.gate import Gate
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.scenario import Scenario
from gateclock.economics.profit import RunningProfit
from gateclock.engine.record import DayRecord
from gateclock.engine.simulation import Simulation
from gateclock.learning.known import KnownSoFar
from gateclock.learning.spaces import Array, Spaces

_AGENTS_MARKETS = [DAY_AHEAD]


def with_agents(scenario: Scenario, units: Sequence[str]) -> Scenario:
    """The units become external, and trade day-ahead only."""
    changed = dict(scenario.units)
    for name in units:
        if name not in scenario.units:
            raise InputError(f"unknown unit {name!r}; {suggest(str(name), scenario.units)}")
        unit = scenario.units[name]
        if not (unit.capacity_mw or (unit.type != "storage" and (unit.forecast or unit.bands))):
            raise InputError(f"{name!r} has nothing to bid; give it a `capacity_mw`")
        keys = {"external": True, "markets": _AGENTS_MARKETS, "bids": [], "standing_bid": None}
        changed[name] = unit.model_copy(update=keys)
    return scenario.changed(units=changed)


def checked_seed(seed: object) -> int | None:
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed: {seed!r:.40} is no whole number from 0")
    return None if seed is None else int(seed)


class Episode:
    """A step is a day-ahead gate, and a reward is the unit's profit since the last."""

    def __init__(self, scenario: Scenario, spaces: Mapping[str, Spaces], seed: int) -> None:
        self._arguments, self._scenario, self._spaces = (scenario, spaces, seed), scenario, spaces
        self._simulation = Simulation(scenario.changed(seed=seed))
        self._states = {name: StrategyState() for name in spaces}
        self._earned = dict.fromkeys(spaces, 0.0)
        self._known, self._actions = KnownSoFar(self._simulation), list[dict[str, Array]]()
        # Only readings that come late change a day after it is settled.
        has_late = scenario.metering.late or scenario.metering.late_share
        open_days = scenario.metering.correction_days if has_late else 0
        self._profit = RunningProfit(self._simulation.timetable, self._known.table, open_days)
        self._play_to_gate()

    def __reduce__(self) -> tuple[object, ...]:
        """A copy plays the same actions again, as a run follows from them and its seed."""
        return type(self), self._arguments, self._actions

    def __setstate__(self, actions: list[dict[str, Array]]) -> None:
        for by_unit in actions:
            self.step(by_unit)

    @property
    def is_over(self) -> bool:
        return self._gate is None

    def observations(self) -> dict[str, Array]:
        gate, world = self._gate, self._simulation.world
        return {
            name: spaces.observation(world, gate, self._outlooks[name]) if gate else spaces.at_end()
            for name, spaces in self._spaces.items()
        }

    def step(self, actions: Mapping[str, Array]) -> tuple[dict[str, float], dict[str, str]]:
        """Each unit's reward, and why its bid was refused, if it was."""
        if (gate := self._gate) is None:
            raise RunError("the episode is over, or has not begun; call reset")
        if not isinstance(actions, Mapping) or actions.keys() != self._spaces.keys():
            raise InputError(f"give a dict with an action for each of {', '.join(self._spaces)}")
        wanted = {
            n: spaces.steps(self._outlooks[n], actions[n]) for n, spaces in self._spaces.items()
        }
        self._actions.append({name: np.array(action) for name, action in actions.items()})
        refusals = {}
        for name, steps in wanted.items():
            fitted = fit_steps(self._scenario.prices, gate.rules, steps)
            bid = Bid(id="agent", auction=gate.auction, unit=name, **fitted._asdict())
            refusals[name] = self._simulation.submit(bid).reason or ""
        self._play_to_gate()
        days, before = self._profit.at(self._known.heads(gate.day)), self._earned
        numbers = self._scenario.fleet.numbers
        self._earned = {
            n: sum(day.of_unit(self._scenario, numbers[n]) for day in days) for n in before
        }
        return {name: self._earned[name] - before[name] for name in before}, refusals

    def close(self) -> None:
        self._simulation.close()

    def _play_to_gate(self) -> None:
        """Other external units make the simulation stop at other gates too."""
        stop = self._simulation.advance()
        while stop and not (isinstance(stop, Gate) and stop.market in _AGENTS_MARKETS):
            if isinstance(stop, DayRecord):
                self._known.add(stop)
            stop = self._simulation.advance()
        self._gate = stop if isinstance(stop, Gate) else None
        self._outlooks: dict[str, Outlook] = {}
        if self._gate:
            self._outlooks = self._simulation.outlooks(self._gate, self._states)
