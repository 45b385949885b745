"""What simulated units offer the operator: balancing power, reserve and redispatch."""

from collections.abc import Sequence
from statistics import mean

import numpy as np

from gateclock.bidders.forecasts import price_forecast
from gateclock.bidders.safe_range import bands_to_move, safe_range_kw
from gateclock.bidders.starts import start_costs, start_per_mwh
from gateclock.bidders.steps import NO_STEPS_WANTED, StepTable
from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.fleet import Fleet
from gateclock.domain.gate import Gate
from gateclock.domain.money import KW_PER_MW, to_kw
from gateclock.domain.position import Position
from gateclock.domain.units import UNLIMITED_KW, Flexibility
from gateclock.world.capability import Capability
from gateclock.world.costs import CostCurves
from gateclock.world.foresight import Foresight
from gateclock.world.world import World

_NONE = Flexibility(spread=0)


def least_by_block(kw: Ints, blocks: Sequence[range]) -> Ints:
    """For each period, the least of its block's rows, and at least 0."""
    least_kw = np.minimum.reduceat(kw, [block.start - 1 for block in blocks])
    by_period: Ints = np.maximum(least_kw, 0).repeat(list(map(len, blocks)), axis=0)
    return by_period


class FlexibleUnits:
    """The default bidder of the operator's markets, which goes by each unit's `flexibility`."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._up_kw = fleet.array(lambda unit: to_kw((unit.flexibility or _NONE).up_mw))
        self._down_kw = fleet.array(lambda unit: to_kw((unit.flexibility or _NONE).down_mw))
        self._spread = fleet.array(lambda unit: float((unit.flexibility or _NONE).spread))
        self._limited_by_forecast = fleet.has_forecast & ~fleet.is_demand

    def balancing(
        self, world: World, gate: Gate, position: Position, day_ahead: Ints, put_out: Flags
    ) -> StepTable:
        """Each unit's room by its latest forecast, a spread away from price and cost.

        A unit that is out offers nothing. `day_ahead` has the zones' prices in ticks.
        """
        fleet, offset, scheduled_kw = self._fleet, gate.periods[0] - 1, position.energy_kw
        latest_kw = world.latest_forecast_kw(gate.day, offset, gate.opens_us)
        curves = world.cost_curves(gate.day).at(offset)
        curves = curves.up_to(np.where(self._limited_by_forecast, latest_kw, UNLIMITED_KW))
        has_costs, most_kw = curves.bands.stated & ~fleet.is_demand, curves.most_kw

        up_kw, down_kw = position.headroom_kw(fleet)
        up_kw = np.where(has_costs, np.minimum(up_kw, most_kw - scheduled_kw), up_kw)
        runs_on_forecast = fleet.has_forecast & fleet.is_generator
        down_kw = np.where(runs_on_forecast, np.minimum(down_kw, most_kw), down_kw)
        if world.plants.has_limits:
            known = world.expected(gate.day, offset, gate.opens_us, ~fleet.everyone)
            capability = world.plants.capability(gate.day, offset, known).as_it_is(scheduled_kw)
            up_kw = np.minimum(
                up_kw, np.minimum(capability.highest_kw - scheduled_kw, world.plants.ramp_up_kw)
            )
            room_kw = scheduled_kw - capability.lowest_if_called_kw
            down_kw = np.minimum(down_kw, np.minimum(room_kw, world.plants.ramp_down_kw))
        kw = np.array([np.minimum(up_kw, self._up_kw), np.minimum(down_kw, self._down_kw)])

        price = day_ahead[fleet.zone] * world.scenario.prices.tick
        # The day-ahead price has settled what a reservoir's water is worth.
        has_costs = has_costs & ~fleet.is_reservoir
        up = np.where(has_costs, np.maximum(price, curves.cost_at(scheduled_kw + 1)), price)
        down = np.where(has_costs, np.minimum(price, curves.cost_at(scheduled_kw)), price)
        if fleet.plans_starts.any():
            up = up + start_per_mwh(world, scheduled_kw, kw[0], world.scenario.cycle_minutes)
        asked = np.array([up + self._spread * np.abs(up), down - self._spread * np.abs(down)])

        offered = (kw > 0) & ~world.out_at(gate.day, gate.opens_us) & ~put_out
        side, unit = offered.nonzero()
        period = np.full(len(unit), gate.periods[0])
        return StepTable(unit, side == 0, period, asked[offered], kw[offered] / KW_PER_MW)

    def reserve(
        self,
        world: World,
        gate: Gate,
        blocks: Sequence[range],
        held: Position,
        capability: Capability,
    ) -> StepTable:
        """A plant offers what is left of its `flexibility`, for what holding it would cost.

        That is the margin that it forgoes, and its loss at its minimum if it would not run.
        """
        curves, fleet = world.cost_curves(gate.day), self._fleet
        offers = fleet.is_generator & ~fleet.has_forecast
        most_kw = np.where(offers, np.minimum(curves.most_kw, capability.highest_kw), 0)
        most_kw = most_kw - held.reserve_up_kw
        least_kw = np.maximum(capability.lowest_kw, capability.min_kw) + held.reserve_down_kw
        up_left_kw = np.minimum(self._up_kw, world.plants.ramp_up_kw) - held.reserve_up_kw
        down_left_kw = np.minimum(self._down_kw, world.plants.ramp_down_kw) - held.reserve_down_kw
        up_kw = least_by_block(np.minimum(most_kw - least_kw, up_left_kw), blocks)
        down_kw = least_by_block(np.minimum(most_kw - least_kw - up_kw, down_left_kw), blocks)
        # An outsider is shown these steps, and must not learn the price forecast from them.
        price = price_forecast(world, gate.day).take(fleet.zone, 1)
        price = np.where(fleet.external, world.scenario.prices.fallback_price, price)
        margin = price.take(curves.bands.unit, 1) - curves.price
        # Water that is held back is sold later, so only its timing counts.
        margin = np.where(
            fleet.is_reservoir[curves.bands.unit], margin - margin.mean(axis=0), margin
        )
        running = _cost_of_running(world, curves, margin, capability, held, blocks)
        # Upward it gives up its dearest power, and downward it must run its cheapest.
        sides = (
            (True, up_kw, np.maximum(margin, 0) * curves.between(most_kw - up_kw, most_kw)),
            (False, down_kw, np.maximum(-margin, 0) * curves.between(least_kw, least_kw + down_kw)),
        )
        tables = [NO_STEPS_WANTED]
        for sell, kw, forgone in sides:
            per_kw = (np.add.reduceat(forgone, curves.bands.first, 1) + running) / np.maximum(kw, 1)
            for block in blocks:
                offered_kw = kw[block.start - 1 : block.start]
                price, offers = np.zeros(offered_kw.shape), offered_kw > 0
                by_unit = per_kw[block.start - 1 : block.stop - 1, offers[0]].T.tolist()
                price[offers] = list(map(mean, by_unit))
                tables.append(StepTable.where(offers, block.start, sell, price, offered_kw))
        return StepTable.together(tables)

    def redispatch(
        self, world: World, gate: Gate, foresight: Foresight, position: Position
    ) -> StepTable:
        """A generator's room, at its costs with its spread beyond them either way."""
        curves, fleet = world.cost_curves(gate.day), self._fleet
        safe_kw = safe_range_kw(world, gate, foresight, position, may_start=fleet.everyone)
        up_kw, down_kw = bands_to_move(curves, position, *safe_kw)
        margin = self._spread[curves.bands.unit] * np.abs(curves.price)
        start = curves.by_band(start_per_mwh(world, position.energy_kw, safe_kw[1]))
        tables = [
            StepTable.along(curves, up_kw > 0, 1, True, curves.price + margin + start, up_kw),
            StepTable.along(curves, down_kw > 0, 1, False, curves.price - margin, down_kw),
        ]
        return StepTable.together(tables).of_units(fleet.is_generator & fleet.controllable)


def _cost_of_running(
    world: World,
    curves: CostCurves,
    margin: Floats,
    capability: Capability,
    held: Position,
    blocks: Sequence[range],
) -> Floats:
    """By period and unit, in kW times a price: what a plant loses by being on only for reserve."""
    fleet, hours = world.scenario.fleet, world.scenario.cycle_minutes / 60
    runs = (capability.lowest_kw > 0) | (held.reserve_up_kw | held.reserve_down_kw > 0)
    in_the_money = np.add.reduceat(margin >= 0, curves.bands.first, 1) > 0
    loss = np.maximum(-margin, 0) * curves.between(0 * capability.min_kw, capability.min_kw)
    block_hours = np.array([len(block) * hours for block in blocks for _ in block])[:, None]
    fixed = (fleet.no_load_cost + start_costs(world) / block_hours) * KW_PER_MW
    cost: Floats = np.add.reduceat(loss, curves.bands.first, 1) + np.where(in_the_money, 0, fixed)
    return np.where(runs, 0, cost)
