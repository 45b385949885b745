"""What simulated units bid day-ahead: a plant offers its costs, and a load bids its forecast."""

import numpy as np

from gateclock.bidders.steps import StepTable
from gateclock.domain.book import Ints
from gateclock.domain.calendar import Day
from gateclock.domain.gate import BidRules
from gateclock.domain.position import Position
from gateclock.domain.units import UNLIMITED_KW
from gateclock.world.capability import Capability
from gateclock.world.foresight import Foresight
from gateclock.world.world import World


def cost_steps(world: World, day: Day, rules: BidRules) -> StepTable:
    """What the units would bid by their keys alone, with no state and no reserve."""
    fleet = world.scenario.fleet
    nothing = np.zeros((len(day.cycles), len(fleet)), dtype=np.int64)
    known = world.expected(day, slice(None), 0, nothing > 0)
    capability = _as_offered(world, world.plants.capability(day, slice(None), known))
    return _within(world, day, rules, capability, Position(*[nothing] * len(Position._fields)))


def day_ahead_steps(
    world: World, day: Day, rules: BidRules, foresight: Foresight, held: Position
) -> StepTable:
    """The same, within what each plant can reach from its state, and around its reserve."""
    scenario, capability = world.scenario, within_state(world, foresight)
    if not (reservoirs := scenario.fleet.is_reservoir & ~world.is_scheduled).any():
        return _within(world, day, rules, capability, held)
    highest_kw = capability.highest_kw.copy()
    for unit in reservoirs.nonzero()[0].tolist():
        held_kw = foresight.state.charge.item(unit) // scenario.cycle_minutes
        inflow_kw = world.plants.limits(day).inflow_kw[:, unit]
        highest_kw[:, unit] = _evenly(held_kw, inflow_kw, highest_kw[:, unit])
    lowest_kw = np.minimum(capability.lowest_kw, highest_kw)
    return _within(
        world, day, rules, capability._replace(lowest_kw=lowest_kw, highest_kw=highest_kw), held
    )


def within_state(world: World, foresight: Foresight) -> Capability:
    """What each plant can reach. The auction itself sees to a ramp that it keeps."""
    capability = _as_offered(world, foresight.without_state)
    if not (plants := world.bids_on_state).any():
        return capability
    reach = foresight.reach()
    lowest_kw = np.where(plants, reach.lowest_kw, capability.lowest_kw)
    highest_kw = np.where(plants, reach.highest_kw, capability.highest_kw)
    return capability._replace(lowest_kw=np.minimum(lowest_kw, highest_kw), highest_kw=highest_kw)


def _as_offered(world: World, capability: Capability) -> Capability:
    """The operator sees to it that a plant which it schedules gives what it must."""
    if not world.scenario.is_central:
        return capability
    return capability._replace(lowest_kw=np.where(world.is_scheduled, 0, capability.lowest_kw))


def offered_range(
    world: World, day: Day, capability: Capability, held: Position
) -> tuple[Ints, Ints]:
    """What a plant must give, and the most that it may sell. It keeps its upward reserve back.

    It must give its downward reserve, and its minimum while it holds any reserve.
    """
    holds = (held.reserve_up_kw | held.reserve_down_kw) > 0
    highest_kw = np.where(world.scenario.fleet.is_generator, capability.highest_kw, UNLIMITED_KW)
    must_kw = np.maximum(capability.lowest_kw, np.where(holds, capability.min_kw, 0))
    most_kw = np.minimum(world.cost_curves(day).most_kw, highest_kw)
    most_kw = np.maximum(most_kw - held.reserve_up_kw, 0)
    least_kw = np.maximum(np.minimum(most_kw, must_kw + held.reserve_down_kw), capability.lowest_kw)
    return least_kw, most_kw


def _evenly(held_kw: int, inflow_kw: Ints, most_kw: Ints) -> list[int]:
    """A reservoir's offers: as even as can be, and such that it can deliver all of them.

    >>> _evenly(60, np.array([0, 0, 90]), np.array([100, 100, 70]))
    [30, 30, 70]
    """
    offers = []
    for offset, most in enumerate(most_kw.tolist()):
        water_kw = held_kw + inflow_kw[offset:].cumsum()
        offers.append(min(most, int((water_kw // np.arange(1, len(water_kw) + 1)).min())))
        held_kw += inflow_kw.item(offset) - offers[-1]
    return offers


def _within(
    world: World, day: Day, rules: BidRules, capability: Capability, held: Position
) -> StepTable:
    """A plant offers at the floor what it must give."""
    curves, fleet = world.cost_curves(day), world.scenario.fleet
    stated = np.broadcast_to(curves.bands.stated[curves.bands.unit], curves.price.shape)
    steps = StepTable.along(curves, stated, 1, True, curves.price, curves.end_kw - curves.start_kw)
    steps = steps._replace(sell=~fleet.is_demand[steps.unit])
    holds = (held.reserve_up_kw | held.reserve_down_kw) > 0
    highest_kw = np.where(fleet.is_generator, capability.highest_kw, UNLIMITED_KW)
    limited = (holds | (capability.lowest_kw > 0) | (highest_kw < curves.most_kw)).any(axis=0)
    if not (limited := limited & ~fleet.is_demand & curves.bands.stated).any():
        return steps
    least_kw, most_kw = offered_range(world, day, capability, held)
    least_kw, most_kw = np.where(limited, least_kw, 0), np.where(limited, most_kw, 0)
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
            steps.of_units(~limited),
            StepTable.where(least_kw > 0, 1, True, floor, least_kw),
            StepTable.along(curves, kw > 0, 1, True, curves.price, kw),
        ]
    )
