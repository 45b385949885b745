"""What simulated units want to trade after the day-ahead auction."""

import numpy as np

from gateclock.bidders.safe_range import bands_to_move, safe_range_kw
from gateclock.bidders.starts import start_per_mwh
from gateclock.bidders.steps import StepTable
from gateclock.domain.book import Flags, Ints
from gateclock.domain.gate import Gate
from gateclock.domain.position import Position
from gateclock.domain.results import DayAheadResult
from gateclock.world.costs import CostCurves
from gateclock.world.foresight import Foresight
from gateclock.world.world import World

# To avoid imbalance, a unit goes this share of the day's mean price beyond the day-ahead one.
_MARGIN = 0.5
_SHARE_OF_CAP = 0.5


def intraday_steps(
    world: World,
    gate: Gate,
    foresight: Foresight,
    position: Position,
    day_ahead: DayAheadResult,
    put_out: Flags,
) -> StepTable:
    """From what is known as the gate opens. `position` has a row for each of its first periods.

    `put_out` has the operator's outages in those periods.
    """
    fleet, first = world.scenario.fleet, gate.periods[0] - 1
    offsets = slice(first, first + len(position.energy_kw))
    curves = world.cost_curves(gate.day).at(offsets)
    out = (world.known_outages(gate.day, gate.opens_us)[offsets] | put_out) & ~fleet.is_demand
    trades = ~fleet.is_storage & ~world.out_at(gate.day, gate.opens_us) & ~out
    plants = trades & ~fleet.has_forecast & ~fleet.is_demand
    # An auction may take any part of an offer, so a plant with a minimum does not start for one.
    may_start = world.plants.limits(gate.day).min_kw[offsets] == 0
    safe_kw = safe_range_kw(world, gate, foresight, position, may_start)
    tables = [
        _to_forecast(
            world, gate, offsets, position, day_ahead, safe_kw, trades & fleet.has_forecast
        ),
        *_at_cost(world, gate, curves, position, safe_kw, plants),
        _buying_back(world, gate, position, out),
    ]
    return StepTable.together(tables)


def _buying_back(world: World, gate: Gate, position: Position, out: Flags) -> StepTable:
    """A unit that is out buys back what it has sold, for far less than imbalance may cost it."""
    price = np.full(out.shape, world.scenario.prices.cap * _SHARE_OF_CAP)
    sold_kw = position.energy_kw
    return StepTable.where(out & (sold_kw > 0), gate.periods[0], False, price, sold_kw)


def _to_forecast(
    world: World,
    gate: Gate,
    offsets: slice,
    position: Position,
    day_ahead: DayAheadResult,
    safe_kw: tuple[Ints, Ints],
    units: Flags,
) -> StepTable:
    """The difference between each unit's latest forecast and its position."""
    fleet = world.scenario.fleet
    by_zone = day_ahead.price * world.scenario.prices.tick
    mean_size = _MARGIN * np.abs(by_zone).cumsum(axis=0)[-1] / len(by_zone)
    price, margin = by_zone[offsets].take(fleet.zone, 1), fleet.sign * mean_size[fleet.zone]
    latest_kw = world.latest_forecast_kw(gate.day, offsets, gate.opens_us)
    # A store stays out, so here a unit is a load or a generator.
    most_kw = np.minimum(latest_kw, safe_kw[1]) - position.reserve_up_kw
    aim_kw = np.where(fleet.is_demand, safe_kw[0], most_kw)
    is_limited = fleet.has_plant_state & fleet.is_generator
    aim_kw = np.where(is_limited, np.maximum(aim_kw, safe_kw[0]), aim_kw)
    more_kw = fleet.sign * (aim_kw - position.energy_kw)
    # It never sells below its cost, nor buys above its own price.
    cost = world.cost_curves(gate.day).at(offsets).cost_at(latest_kw)
    limit = fleet.sign * np.maximum(fleet.sign * (price - margin), fleet.sign * cost)
    asked, sell = np.where(more_kw < 0, price + margin, limit), fleet.sign * more_kw > 0
    return StepTable.where(units & (more_kw != 0), gate.periods[0], sell, asked, np.abs(more_kw))


def _at_cost(
    world: World,
    gate: Gate,
    curves: CostCurves,
    position: Position,
    safe_kw: tuple[Ints, Ints],
    units: Flags,
) -> list[StepTable]:
    """A plant offers its room, and buys back a tick below its costs, so never from itself."""
    prices, first, bids = world.scenario.prices, gate.periods[0], units[:, curves.bands.unit]
    sell_kw, buy_kw = bands_to_move(curves, position, *safe_kw)
    buys = bids & (buy_kw > 0) & (curves.price > prices.floor)
    asked = curves.price + curves.by_band(start_per_mwh(world, position.energy_kw, safe_kw[1]))
    return [
        StepTable.along(curves, bids & (sell_kw > 0), first, True, asked, sell_kw),
        StepTable.along(curves, buys, first, False, curves.price - prices.tick, buy_kw),
    ]
