"""What simulated units bid day-ahead: a plant offers its costs, and a load bids its forecast."""

import numpy as np

from gateclock.bidders.steps import StepTable
from gateclock.domain.calendar import Day
from gateclock.domain.gate import BidRules
from gateclock.domain.position import Position
from gateclock.world.world import World


def cost_steps(world: World, day: Day) -> StepTable:
    """Each band of each unit with its own width, before the bid rules."""
    curves, fleet = world.cost_curves(day), world.scenario.fleet
    stated = np.broadcast_to(curves.bands.stated[curves.bands.unit], curves.price.shape)
    steps = StepTable.along(curves, stated, 1, True, curves.price, curves.end_kw - curves.start_kw)
    return steps._replace(sell=~fleet.is_demand[steps.unit])


def steps_around_reserve(world: World, day: Day, rules: BidRules, held: Position) -> StepTable:
    """A generator keeps its upward reserve back, and sells its downward reserve at any price."""
    steps, fleet = cost_steps(world, day), world.scenario.fleet
    holds = (held.reserve_up_kw | held.reserve_down_kw).any(axis=0) & ~fleet.is_demand
    if not holds.any():
        return steps
    curves = world.cost_curves(day)
    most_kw = np.where(holds, np.maximum(curves.most_kw - held.reserve_up_kw, 0), 0)
    least_kw = np.minimum(most_kw, held.reserve_down_kw)
    kw = curves.between(least_kw, most_kw)
    if rules.max_bands:
        # Where that makes one band too many, the cheapest joins the one at the floor.
        too_many = np.add.reduceat(kw > 0, curves.bands.first, 1, np.int64) >= rules.max_bands
        cheapest = curves.start_kw <= curves.by_band(least_kw)
        joined_kw = np.add.reduceat(np.where(cheapest, kw, 0), curves.bands.first, 1)
        least_kw = least_kw + np.where(too_many & (least_kw > 0), joined_kw, 0)
        kw = curves.between(least_kw, most_kw)
    floor = np.full(least_kw.shape, float(world.scenario.prices.floor))
    return StepTable.together(
        [
            steps.of_units(~holds),
            StepTable.where(least_kw > 0, 1, True, floor, least_kw),
            StepTable.along(curves, kw > 0, 1, True, curves.price, kw),
        ]
    )
