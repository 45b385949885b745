"""What an agent sees of its unit, and what bid its action stands for."""

from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from gateclock.bidders.steps import Steps
from gateclock.bidders.strategies.outlook import Outlook
from gateclock.domain.errors import InputError
from gateclock.domain.gate import Gate
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.scenario import Scenario
from gateclock.domain.units import Unit
from gateclock.world.world import World

Array = NDArray[np.float32]
# Weather is log-normal, and is taken to stay within this many standard deviations.
_DEVIATIONS = 6


class Spaces(NamedTuple):
    """With a `price_range`, an action's price lies at most that far from the unit's cost."""

    kind: str
    price_range: float | None
    actions: Box
    observations: Box

    @classmethod
    def of(cls, scenario: Scenario, name: str, price_range: float | None) -> "Spaces":
        if price_range is not None and not (
            isinstance(price_range, int | float) and price_range > 0
        ):
            raise InputError(
                f"price_range: {price_range!r} is no price above 0; give one such as 50"
            )
        unit, periods = scenario.units[name], max(len(d.cycles) for d in scenario.calendar.days)
        own_mw = _most_mw(unit)
        taken_mw = {"demand": own_mw, "storage": unit.charging_kw / KW_PER_MW}.get(unit.type, 0)
        demand_mw = sum(
            _most_mw(u) for u in scenario.units.values() if u.type == "demand" and u.forecast
        )
        rows = (
            (min(scenario.prices.floor, 0), max(scenario.prices.cap, 0)),
            (-taken_mw, 0 if unit.type == "demand" else own_mw),
            (0, own_mw),
            (0, demand_mw),
            (0, unit.store_keys().get("energy_mwh", 0)),
        )
        # A row that is always 0 still gets a width, so that it can be scaled.
        ends = np.array([(low, max(high, low + 1)) for low, high in rows], np.float32)
        low, high = (end[:, None].repeat(periods, axis=1) for end in ends.T)
        return cls(unit.type, price_range, Box(-1, 1, (2, periods), np.float32), Box(low, high))

    def at_end(self) -> Array:
        return np.zeros(self.observations.shape, np.float32)

    def observation(self, world: World, gate: Gate, outlook: Outlook) -> Array:
        observation, own_mw = self.at_end(), np.zeros(len(outlook.periods))
        for period, _, mw in self._own_steps(outlook):
            own_mw[period - 1] += mw
        rows = (
            outlook.expected_prices,
            outlook.past[-1].awards_mw if outlook.past else [],
            own_mw,
            world.forecast_kw(gate.day)[:, world.scenario.fleet.is_demand].sum(axis=1) / KW_PER_MW,
            [outlook.charge_mwh or 0] * len(outlook.periods),
        )
        for row, values in zip(observation, rows, strict=True):
            row[: len(values)] = values
        # On a grid a price can pass the floor or the cap.
        return observation.clip(self.observations.low, self.observations.high)

    def steps(self, outlook: Outlook, action: Array) -> Steps:
        action, steps = np.asarray(action), Steps([], [])
        if action.shape != self.actions.shape or not np.isfinite(action).all():
            periods = self.actions.shape[1]
            raise InputError(f"an action is 2 rows of {periods} finite numbers from -1 to 1")
        lifts, shares = action.clip(-1, 1).tolist()
        for period, cost, mw in self._own_steps(outlook):
            lift, share = lifts[period - 1], shares[period - 1]
            to_limit = outlook.cap - cost if lift > 0 else cost - outlook.floor
            price = min(
                max(cost + lift * (self.price_range or to_limit), outlook.floor), outlook.cap
            )
            if share > 0:
                (steps.buy if self.kind == "demand" else steps.sell).append(
                    (period, price, share * mw)
                )
            elif self.kind == "storage":
                steps.buy.append((period, price, -share * mw))
        return steps

    def _own_steps(self, outlook: Outlook) -> list[tuple[int, float, float]]:
        """Its default bid, or else its capacity: for a store, at the expected price."""
        if self.kind != "storage" and (steps := outlook.sell or outlook.buy):
            return steps
        usual = outlook.cap if self.kind == "demand" else 0
        return [
            (period, expected if self.kind == "storage" else usual, outlook.capacity_mw or 0)
            for period, expected in zip(outlook.periods, outlook.expected_prices, strict=True)
        ]


def _most_mw(unit: Unit) -> float:
    most_mw = unit.most_kw / KW_PER_MW
    if unit.forecast is None:
        return most_mw
    peak = max(unit.forecast.values()) * (max(unit.scale.values()) if unit.scale else 1)
    return float(min(most_mw, peak * max(unit.weekend, 1) * np.exp(_DEVIATIONS * unit.weather)))
