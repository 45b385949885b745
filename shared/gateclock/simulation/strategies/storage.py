"""Storage that buys low and sells high."""

from math import floor
from statistics import median
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from gateclock.domain.fields import Model, Share
from gateclock.simulation.strategies.outlook import Outlook

_FEWEST_LEVELS, _MOST_LEVELS = 100, 600


class Storage(Model):
    """Plans the best day for the expected prices, within `capacity_mw`, and bids it at any price.

    A bid with a price could be accepted without the one that it depends on.
    """

    energy_mwh: Annotated[float, Field(gt=0, le=10**9)]
    """How much it holds."""
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.85
    """The share of what it buys that it can sell again."""
    initial: Share = 0
    """How full it is when the run starts."""

    def bid(self, outlook: Outlook) -> dict[str, Any]:
        plan_mw = self._plan(outlook, self._charge_mwh(outlook))
        steps = list(zip(outlook.periods, plan_mw, strict=True))
        return {
            "sell": [(period, outlook.floor, mw) for period, mw in steps if mw > 0],
            "buy": [(period, outlook.cap, -mw) for period, mw in steps if mw < 0],
        }

    def _charge_mwh(self, outlook: Outlook) -> float:
        """At the day's start: it follows from what was really awarded on the days before."""
        memory = outlook.memory
        charge = memory.get("charge_mwh", self.initial * self.energy_mwh)
        for past in outlook.past:
            for mw in past.awards_mw if str(past.day) >= memory.get("day", "") else ():
                gain = -mw * outlook.cycle_hours * (self.efficiency if mw < 0 else 1)
                charge = min(max(charge + gain, 0), self.energy_mwh)
        memory.update(charge_mwh=charge, day=str(outlook.day))
        return float(charge)

    def _plan(self, outlook: Outlook, charge_mwh: float) -> list[float]:
        """MW to sell in each cycle, by dynamic programming over levels of charge."""
        power_mw, hours = outlook.capacity_mw or 0, outlook.cycle_hours
        step_mwh = min(self.energy_mwh / _FEWEST_LEVELS, power_mw * hours * self.efficiency / 4)
        step_mwh = max(step_mwh, min(self.energy_mwh, 24 * power_mw) / _MOST_LEVELS, 1e-6)
        below, above = (
            min(floor(each / step_mwh + 1e-9), _MOST_LEVELS)
            for each in (charge_mwh, self.energy_mwh - charge_mwh)
        )
        levels = np.arange(-below, above + 1) * step_mwh
        drawn = levels[:, None] - levels[None, :]
        # Rounding down sells less and buys more, so the store can never run below empty.
        sold_mw = (
            np.floor(np.where(drawn > 0, drawn, drawn / self.efficiency) / hours * 1000 + 1e-6)
            / 1000
        )
        size = np.abs(sold_mw)
        allowed = (size <= power_mw) & ((size == 0) | (size >= outlook.min_band_mw))
        # What is left at midnight is worth a typical price, or the store would always end empty.
        worth, choices = levels * median(outlook.expected_prices), []
        for price in reversed(outlook.expected_prices):
            gains = np.where(allowed, sold_mw * hours * price - 1e-6 * size + worth, -np.inf)
            choices.append(gains.argmax(axis=1))
            worth = gains.max(axis=1)
        level, plan = below, []
        for choice in reversed(choices):
            plan.append(float(sold_mw[level, choice[level]]))
            level = choice[level]
        return plan
