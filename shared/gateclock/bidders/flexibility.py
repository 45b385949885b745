"""What simulated units offer the operator: balancing power, reserve and redispatch."""

from collections.abc import Sequence
from statistics import mean

import numpy as np

from gateclock.bidders.expected import merit_order_prices
from gateclock.bidders.safe_range import bands_to_move, safe_range_kw
from gateclock.bidders.steps import NO_STEPS_WANTED, StepTable
from gateclock.domain.book import Ints
from gateclock.domain.fleet import Fleet
from gateclock.domain.gate import Gate
from gateclock.domain.money import KW_PER_MW, to_kw
from gateclock.domain.position import Position
from gateclock.domain.units import UNLIMITED_KW, Flexibility
from gateclock.world.capability import Capability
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

    def balancing(self, world: World, gate: Gate, position: Position, day_ahead: Ints) -> StepTable:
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
        up = np.where(has_costs, np.maximum(price, curves.cost_at(scheduled_kw + 1)), price)
        down = np.where(has_costs, np.minimum(price, curves.cost_at(scheduled_kw)), price)
        asked = np.array([up + self._spread * np.abs(up), down - self._spread * np.abs(down)])

        offered = (kw > 0) & ~world.out_at(gate.day, gate.opens_us)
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
        """A plant offers what is left of its `flexibility`, for the margin that it would forgo."""
        curves, fleet = world.cost_curves(gate.day), self._fleet
        offers = fleet.is_generator & ~fleet.has_forecast
        most_kw = np.where(offers, np.minimum(curves.most_kw, capability.highest_kw), 0)
        most_kw = most_kw - held.reserve_up_kw
        least_kw = np.maximum(capability.lowest_kw, capability.min_kw) + held.reserve_down_kw
        up_left_kw = np.minimum(self._up_kw, world.plants.ramp_up_kw) - held.reserve_up_kw
        down_left_kw = np.minimum(self._down_kw, world.plants.ramp_down_kw) - held.reserve_down_kw
        up_kw = least_by_block(np.minimum(most_kw - least_kw, up_left_kw), blocks)
        down_kw = least_by_block(np.minimum(most_kw - least_kw - up_kw, down_left_kw), blocks)
        margin = np.array(merit_order_prices(world, gate.day))[:, None] - curves.price
        # Upward it gives up its dearest power, and downward it must run its cheapest.
        sides = (
            (True, up_kw, np.maximum(margin, 0) * curves.between(most_kw - up_kw, most_kw)),
            (False, down_kw, np.maximum(-margin, 0) * curves.between(least_kw, least_kw + down_kw)),
        )
        tables = [NO_STEPS_WANTED]
        for sell, kw, forgone in sides:
            per_kw = np.add.reduceat(forgone, curves.bands.first, 1) / np.maximum(kw, 1)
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
        safe_kw = safe_range_kw(world, gate, foresight, position)
        up_kw, down_kw = bands_to_move(curves, position, *safe_kw)
        margin = self._spread[curves.bands.unit] * np.abs(curves.price)
        tables = [
            StepTable.along(curves, up_kw > 0, 1, True, curves.price + margin, up_kw),
            StepTable.along(curves, down_kw > 0, 1, False, curves.price - margin, down_kw),
        ]
        return StepTable.together(tables).of_units(fleet.is_generator & fleet.controllable)
