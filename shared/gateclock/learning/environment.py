"""One unit's day-ahead bidding as a Gymnasium environment. docs/analysis.md describes it."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from gateclock.bidders.offers import Offers, Steps
from gateclock.bidders.strategies.outlook import Outlook, StrategyState
from gateclock.domain.bids import Bid
from gateclock.domain.errors import InputError, RunError, suggest
from gateclock.domain.gate import Gate
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.scenario import Scenario
from gateclock.economics.tables import SOURCES, economics_table
from gateclock.engine.record import DayRecord
from gateclock.engine.simulation import Simulation
from gateclock.learning.profit import RunningProfit
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.rows import day_tables

Array = NDArray[np.float32]
_OBSERVED = 5
_LARGEST = 1e12

_AGENTS_MARKETS = [DAY_AHEAD]


class UnitEnv(gymnasium.Env[Array, Array]):
    """A step is a day-ahead gate, an episode is the run, and the reward is the unit's profit."""

    def __init__(self, scenario: Scenario, unit: str) -> None:
        if unit not in scenario.units:
            raise InputError(f"unknown unit {unit!r}; {suggest(unit, scenario.units)}")
        own = scenario.units[unit]
        if not (own.capacity_mw or own.forecast or own.bands) or (
            own.type == "storage" and not own.capacity_mw
        ):
            raise InputError(f"{unit!r} has nothing to bid; give it a `capacity_mw`")
        keys = {"external": True, "markets": _AGENTS_MARKETS, "bids": [], "standing_bid": None}
        self._scenario = scenario.changed(
            units=scenario.units | {unit: own.model_copy(update=keys)}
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
        self._profit, self._state = RunningProfit(scenario, self._member), StrategyState()
        # Readings that come late or never change a day after it is settled.
        has_late = scenario.metering.late or scenario.metering.late_share
        self._recorded = RunInMemory(scenario) if has_late else None
        self._play_to_gate(self._simulation, None)
        return self._observation(self._simulation), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if (simulation := self._simulation) is None or (gate := self._gate) is None:
            raise RunError("the episode is over, or has not begun; call reset")
        action = np.asarray(action)
        if action.shape != (2, self._periods) or not np.isfinite(action).all():
            raise InputError(f"an action is 2 rows of {self._periods} finite numbers from -1 to 1")
        steps = _steps(self._outlook, self._member.unit.type, action.clip(-1, 1).tolist())
        fitted = Offers(self._scenario, gate.rules).fitted(steps)
        bid = Bid(id="agent", auction=gate.auction, unit=self._member.name, **fitted._asdict())
        refusal, before = simulation.submit(bid).reason or "", self._profit.total
        self._play_to_gate(simulation, gate)
        total = self._profit.total if self._gate else self._final_profit()
        observation = self._observation(simulation)
        return observation, total - before, self._gate is None, False, {"refusal": refusal}

    def close(self) -> None:
        if self._simulation:
            self._simulation.close()
        self._simulation = None

    def _play_to_gate(self, simulation: Simulation, last: Gate | None) -> None:
        """Other external units make the simulation stop at other gates too."""
        records, stop = [], simulation.advance()
        while stop and not (isinstance(stop, Gate) and stop.market in _AGENTS_MARKETS):
            records += [stop] if isinstance(stop, DayRecord) else []
            stop = simulation.advance()
        self._gate = stop if isinstance(stop, Gate) else None
        if last:
            settled = [record.results[DAY_AHEAD][0] for record in records if record.day == last.day]
            result = settled[0] if settled else simulation.logs.read(DAY_AHEAD, last.index)
            self._profit.add_award(last.day, result)
        for record in records:
            self._profit.add_settled(record)
            if self._recorded:
                tables = day_tables(simulation.timetable, record, SOURCES)
                self._recorded.write_day(record.day, tables)

    def _final_profit(self) -> float:
        if not self._recorded:
            return self._profit.total
        table = economics_table(self._recorded)
        own = table[table["unit"] == self._member.name]
        return float(own["revenue"].sum() - own["cost"].sum())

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
