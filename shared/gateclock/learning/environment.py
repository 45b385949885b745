"""One unit's day-ahead bidding as a Gymnasium environment. docs/analysis.md describes it."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from gateclock.bidders.offers import fit_steps
from gateclock.bidders.steps import Steps
from gateclock.bidders.strategies.outlook import Outlook, StrategyState
from gateclock.domain.bids import Bid
from gateclock.domain.errors import InputError, RunError, suggest
from gateclock.domain.gate import Gate
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.scenario import Scenario
from gateclock.economics.profit import RunningProfit
from gateclock.engine.record import DayRecord
from gateclock.engine.simulation import Simulation
from gateclock.learning.known import KnownSoFar

Array = NDArray[np.float32]
_OBSERVED = 5
_LARGEST = 1e12

_AGENTS_MARKETS = [DAY_AHEAD]


class UnitEnv(gymnasium.Env[Array, Array]):
    """A step is a day-ahead gate, an episode is the run, and the reward is the unit's profit."""

    def __init__(self, scenario: Scenario, unit: str) -> None:
        if unit not in scenario.units:
            raise InputError(f"unknown unit {unit!r}; {suggest(unit, scenario.units)}")
        agent = scenario.units[unit]
        if not (agent.capacity_mw or agent.forecast or agent.bands) or (
            agent.type == "storage" and not agent.capacity_mw
        ):
            raise InputError(f"{unit!r} has nothing to bid; give it a `capacity_mw`")
        keys = {"external": True, "markets": _AGENTS_MARKETS, "bids": [], "standing_bid": None}
        self._scenario = scenario.changed(
            units=scenario.units | {unit: agent.model_copy(update=keys)}
        )
        self._member = self._scenario.members[unit]
        self._simulation: Simulation | None = None
        self._gate: Gate | None = None
        self._periods = max(len(day.cycles) for day in scenario.calendar.days)
        self.action_space = Box(-1, 1, (2, self._periods), np.float32)
        self.observation_space = Box(-_LARGEST, _LARGEST, (_OBSERVED, self._periods), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """`seed` is the scenario's. Without one, it is drawn."""
        super().reset(seed=seed)
        self.close()
        drawn = int(self.np_random.integers(2**31)) if seed is None else seed
        scenario = self._scenario.changed(seed=drawn)
        self._simulation = Simulation(scenario)
        self._state, self._earned = StrategyState(), 0.0
        self._known = KnownSoFar(self._simulation)
        # Only readings that come late change a day after it is settled.
        has_late = scenario.metering.late or scenario.metering.late_share
        open_days = scenario.metering.correction_days if has_late else 0
        self._profit = RunningProfit(self._simulation.timetable, self._known.table, open_days)
        self._play_to_gate(self._simulation)
        return self._observation(self._simulation), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if (simulation := self._simulation) is None or (gate := self._gate) is None:
            raise RunError("the episode is over, or has not begun; call reset")
        action = np.asarray(action)
        if action.shape != (2, self._periods) or not np.isfinite(action).all():
            raise InputError(f"an action is 2 rows of {self._periods} finite numbers from -1 to 1")
        steps = _steps(self._outlook, self._member.unit.type, action.clip(-1, 1).tolist())
        fitted = fit_steps(self._scenario.prices, gate.rules, steps)
        bid = Bid(id="agent", auction=gate.auction, unit=self._member.name, **fitted._asdict())
        refusal, before = simulation.submit(bid).reason or "", self._earned
        self._play_to_gate(simulation)
        days = self._profit.at(self._known.heads(gate.day))
        self._earned = sum(day.of_unit(self._scenario, self._member.number) for day in days)
        observation = self._observation(simulation)
        return observation, self._earned - before, self._gate is None, False, {"refusal": refusal}

    def close(self) -> None:
        if self._simulation:
            self._simulation.close()
        self._simulation = None

    def _play_to_gate(self, simulation: Simulation) -> None:
        """Other external units make the simulation stop at other gates too."""
        stop = simulation.advance()
        while stop and not (isinstance(stop, Gate) and stop.market in _AGENTS_MARKETS):
            if isinstance(stop, DayRecord):
                self._known.add(stop)
            stop = simulation.advance()
        self._gate = stop if isinstance(stop, Gate) else None

    def _observation(self, simulation: Simulation) -> Array:
        observation = np.zeros((_OBSERVED, self._periods), np.float32)
        if (gate := self._gate) is None:
            return observation
        member, world = self._member, simulation.world
        self._outlook = outlook = simulation.outlook(member.name, gate, self._state)
        own_mw = np.zeros(len(outlook.periods))
        for period, _, mw in _own_steps(outlook, member.unit.type):
            own_mw[period - 1] += mw
        is_demand = [unit.type == "demand" for unit in self._scenario.units.values()]
        rows = (
            outlook.expected_prices,
            outlook.past[-1].awards_mw if outlook.past else [],
            own_mw,
            world.conditions(gate.day).forecast_kw[:, is_demand].sum(axis=1) / KW_PER_MW,
            [outlook.charge_mwh or 0] * len(outlook.periods),
        )
        for row, values in zip(observation, rows, strict=True):
            row[: len(values)] = values
        return observation


def _own_steps(outlook: Outlook, kind: str) -> list[tuple[int, float, float]]:
    """What it would bid by default, or else its capacity: for a store, at the expected price."""
    if kind != "storage" and (steps := outlook.sell or outlook.buy):
        return steps
    usual = outlook.cap if kind == "demand" else 0
    return [
        (period, expected if kind == "storage" else usual, outlook.capacity_mw or 0)
        for period, expected in zip(outlook.periods, outlook.expected_prices, strict=True)
    ]


def _steps(outlook: Outlook, kind: str, action: list[list[float]]) -> Steps:
    steps = Steps([], [])
    for period, cost, mw in _own_steps(outlook, kind):
        lift, share = action[0][period - 1], action[1][period - 1]
        price = cost + lift * (outlook.cap - cost if lift > 0 else cost - outlook.floor)
        if share > 0:
            (steps.buy if kind == "demand" else steps.sell).append((period, price, share * mw))
        elif kind == "storage":
            steps.buy.append((period, price, -share * mw))
    return steps
