"""The prices that bidders expect before any auction for a day."""

from functools import lru_cache

from gateclock.bidders.offers import cost_steps
from gateclock.domain.calendar import Day
from gateclock.domain.orders import Step
from gateclock.world.world import World


@lru_cache(maxsize=1)
def merit_order_prices(world: World, day: Day) -> list[float]:
    """Of all costs and forecasts in one zone."""
    excess_mw = [0.0] * len(day.cycles)
    levels: list[Step] = []
    for member in world.scenario.roster:
        steps = member.unit.bids_by_day.on(day.date) or cost_steps(world, member, day)
        levels += [step for step in (*steps.sell, *steps.buy) if 0 < step[0] <= len(excess_mw)]
        for period, _, mw in (step for step in steps.buy if 0 < step[0] <= len(excess_mw)):
            excess_mw[period - 1] += mw
    prices = [world.scenario.prices.fallback_price] * len(excess_mw)
    for period, price, mw in sorted(levels):
        if excess_mw[period - 1] > 0:
            excess_mw[period - 1] -= mw
            prices[period - 1] = price
    return prices
