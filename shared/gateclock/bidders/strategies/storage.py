"""Storage that buys low and sells high."""

from collections.abc import Iterator
from functools import cache
from math import floor, inf
from statistics import median
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from gateclock.bidders.strategies.outlook import Outlook
from gateclock.domain.fields import Model, Share
from gateclock.domain.money import KW_MINUTES_PER_MWH, KW_PER_MW, to_kw
from gateclock.domain.store import DEFAULT_EFFICIENCY, Store

_FEWEST_LEVELS, _MOST_LEVELS = 100, 600


class Storage(Model):
    """Plans the best day for the expected prices, from its real charge and within its limits.

    It sells at any price, and buys up to the day's highest expected price but never at the cap,
    so that firm demand comes first. Its options may be given as the unit's own keys instead.
    """

    energy_mwh: Annotated[float, Field(gt=0, le=10**9)] | None = None
    """How much it holds."""
    efficiency: Annotated[float, Field(gt=0, le=1)] = DEFAULT_EFFICIENCY
    """The share of what it buys that it can sell again."""
    initial: Share = 0
    """How full it is when the run starts."""

    def bid(self, outlook: Outlook) -> dict[str, Any]:
        size = (outlook.energy_mwh or 0, outlook.efficiency or 1, outlook.charge_mwh or 0)
        plan_mw = _deliverable(outlook, _plan(outlook, *size), *size)
        steps = list(zip(outlook.periods, plan_mw, strict=True))
        most = min(max(outlook.expected_prices), outlook.cap - outlook.tick)
        return {
            "sell": [(period, outlook.floor, mw) for period, mw in steps if mw > 0],
            "buy": [(period, most, -mw) for period, mw in steps if mw < 0],
        }


def _deliverable(
    outlook: Outlook, plan_mw: list[float], energy_mwh: float, efficiency: float, charge_mwh: float
) -> Iterator[float]:
    """A plan without the last kW that rounding would leave as imbalance."""
    store, minutes = Store.of(energy_mwh, efficiency), round(outlook.cycle_hours * 60)
    charge = round(charge_mwh * KW_MINUTES_PER_MWH)
    for mw in plan_mw:
        give_kw, take_kw = store.limits_kw(charge, minutes)
        kw = max(-take_kw, min(to_kw(mw), give_kw))
        charge = store.after(charge, kw, minutes)
        yield kw / KW_PER_MW


def _limits_mw(outlook: Outlook) -> list[tuple[float, float]]:
    """The most that it gives and takes in each period. It never bids beyond its forecast."""
    most_mw = outlook.forecast_mw or [outlook.capacity_mw or 0] * len(outlook.periods)
    return [
        (min(give or 0, most), min(take or 0, most if outlook.forecast_mw else inf))
        for give, take, most in zip(outlook.available_mw, outlook.charging_mw, most_mw, strict=True)
    ]


def _plan(outlook: Outlook, energy_mwh: float, efficiency: float, charge_mwh: float) -> list[float]:
    """MW to sell in each cycle, by dynamic programming over levels of charge."""
    limits_mw, hours = _limits_mw(outlook), outlook.cycle_hours
    power_mw = max(map(max, limits_mw))
    step_mwh = min(energy_mwh / _FEWEST_LEVELS, power_mw * hours * efficiency / 4)
    step_mwh = max(step_mwh, min(energy_mwh, 24 * power_mw) / _MOST_LEVELS, 1e-6)
    below, above = (
        min(floor(mwh / step_mwh + 1e-9), _MOST_LEVELS)
        for mwh in (charge_mwh, energy_mwh - charge_mwh)
    )
    levels = np.arange(-below, above + 1) * step_mwh
    drawn = levels[:, None] - levels[None, :]
    # Rounding down sells less and buys more, so the store can never run below empty.
    sold_mw = np.floor(np.where(drawn > 0, drawn, drawn / efficiency) / hours * 1000 + 1e-6) / 1000
    size = np.abs(sold_mw)
    is_band = (size == 0) | (size >= outlook.min_band_mw)
    # What is left at midnight is worth a typical price, or the store would always end empty.
    worth, choices = levels * median(outlook.expected_prices), []
    allowed_by = cache(lambda give, take: is_band & (sold_mw <= give) & (-sold_mw <= take))
    for price, limits in zip(outlook.expected_prices[::-1], limits_mw[::-1], strict=True):
        allowed = allowed_by(*limits)
        gains = np.where(allowed, sold_mw * hours * price - 1e-6 * size + worth, -np.inf)
        choices.append(gains.argmax(axis=1))
        worth = gains.max(axis=1)
    level, plan = below, []
    for choice in reversed(choices):
        plan.append(float(sold_mw[level, choice[level]]))
        level = choice[level]
    return plan
