"""The prices that bidders expect before any auction for a day."""

from functools import lru_cache

from gateclock.bidders.at_cost import cost_steps
from gateclock.domain.calendar import Day
from gateclock.domain.gate import BidRules
from gateclock.domain.orders import Step
from gateclock.world.world import World


@lru_cache(maxsize=1)
def merit_order_prices(world: World, day: Day) -> list[float]:
    """Each period's price if all units bid their costs and forecasts, and were in one zone."""
    excess_mw = [0.0] * len(day.cycles)
    levels: list[Step] = []
    roster = world.scenario.roster
    for member, costs in zip(
        roster, cost_steps(world, day, BidRules()).steps_of(range(len(roster))), strict=True
    ):
        steps = member.unit.bids_by_day.on(day.date) or costs
        levels += [step for step in (*steps.sell, *steps.buy) if 0 < step[0] <= len(excess_mw)]
        for period, _, mw in (step for step in steps.buy if 0 < step[0] <= len(excess_mw)):
            excess_mw[period - 1] += mw
    prices = [world.scenario.prices.fallback_price] * len(excess_mw)
    for period, price, mw in sorted(levels):
        if excess_mw[period - 1] > 0:
            excess_mw[period - 1] -= mw
            prices[period - 1] = price
    return prices
