"""The default day-ahead bids: costs, with what plants, reservoirs and stores have planned."""

import numpy as np

from gateclock.bidders.at_cost import day_ahead_steps, offered_range, within_state
from gateclock.bidders.forecasts import published
from gateclock.bidders.reservoirs import water_offers
from gateclock.bidders.starts import price_changes
from gateclock.bidders.steps import StepTable
from gateclock.bidders.stores import store_steps
from gateclock.bidders.strategies.thermal import Thermal
from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.gate import Gate
from gateclock.domain.position import Position
from gateclock.world.foresight import Foresight
from gateclock.world.world import World


def planned_steps(
    world: World, gate: Gate, foresight: Foresight, held: Position, bidders: Flags
) -> StepTable:
    fleet = world.scenario.fleet
    stores = bidders & fleet.plans_storage
    plants = bidders & (world.plans_starts | fleet.is_reservoir | fleet.has_markup)
    costs = day_ahead_steps(world, gate.day, gate.rules, foresight, held)
    if not (stores | plants).any():
        return costs
    tables = [costs.of_units(~stores & ~plants)]
    if plants.any():
        tables.append(_plant_steps(world, gate, foresight, held, plants))
    if stores.any():
        tables.append(store_steps(world, gate, foresight, stores))
    return StepTable.together(tables)


def _plant_steps(
    world: World, gate: Gate, foresight: Foresight, held: Position, plants: Flags
) -> StepTable:
    """Three parts of each plant: what it must give, then a first part, and the rest.

    The first part is a plant's minimum, or the power that a reservoir has planned.
    """
    day, fleet, curves = gate.day, world.scenario.fleet, world.cost_curves(gate.day)
    capability = within_state(world, foresight)
    least_kw, most_kw = offered_range(world, day, capability, held)
    first_kw, (on_first, on_rest) = capability.min_kw, np.zeros((2, *least_kw.shape))
    if (plants & world.plans_starts).any():
        changes = price_changes(world, day, foresight.state, least_kw > 0, most_kw <= 0)
        on_first, on_rest = (np.where(world.plans_starts, change, 0) for change in changes)
    if (water := plants & fleet.is_reservoir).any():
        within = capability._replace(lowest_kw=least_kw, highest_kw=most_kw)
        offers = water_offers(world, day, foresight.state.charge, within, water)
        first_kw, most_kw, on_first, on_rest = (
            np.where(water, new, old)
            for new, old in zip(offers, (first_kw, most_kw, on_first, on_rest), strict=True)
        )
        least_kw = np.minimum(least_kw, most_kw)
    markup = _markups(world, gate, plants)
    # Two parts at one price are one.
    first_kw = np.where(on_first == on_rest, least_kw, first_kw).clip(least_kw, most_kw)

    def part(from_kw: Ints, to_kw: Ints, added: Floats) -> StepTable:
        kw, price = (
            curves.between(from_kw, to_kw),
            curves.price + (added + markup)[:, curves.bands.unit],
        )
        return StepTable.along(curves, (kw > 0) & plants[curves.bands.unit], 1, True, price, kw)

    floor = np.full(least_kw.shape, float(world.scenario.prices.floor))
    must = StepTable.where(plants & (least_kw > 0), 1, True, floor, least_kw)
    steps = StepTable.together(
        [must, part(least_kw, first_kw, on_first), part(first_kw, most_kw, on_rest)]
    )
    return _within_bands(steps, gate.rules.max_bands)


def _markups(world: World, gate: Gate, plants: Flags) -> Floats:
    """By period and unit. Plants of one zone mostly have the same points."""
    scenario = world.scenario
    markup, known = np.zeros((len(gate.periods), len(plants))), dict[object, Floats]()
    for number in (plants & scenario.fleet.has_markup).nonzero()[0].tolist():
        member = scenario.roster[number]
        if (key := (member.zone, repr(member.unit.options))) not in known:
            residual_mw = published(world, gate.day).residual_mw[:, member.zone]
            known[key] = Thermal.model_validate(member.unit.options).at(residual_mw)
        markup[:, number] = known[key]
    return markup


def _within_bands(steps: StepTable, most: int | None) -> StepTable:
    """Where a period has too many steps, its cheapest ones become one at the lowest price."""
    if not most or not len(steps.unit):
        return steps
    steps = steps.take(np.lexsort((steps.price, steps.period, steps.unit)))
    curve = steps.unit * 2**22 + steps.period
    first, end = curve.searchsorted(curve), curve.searchsorted(curve, "right")
    rows = np.arange(len(curve))
    kept = ((rows == first) | (rows > end - most)).nonzero()[0]
    return steps.take(kept)._replace(mw=np.add.reduceat(steps.mw, kept))
