"""How far a plant can trade from its position, and still deliver whichever steps are taken."""

import numpy as np

from gateclock.domain.book import Flags, Ints
from gateclock.domain.gate import Gate
from gateclock.domain.position import Position
from gateclock.domain.units import UNLIMITED_KW
from gateclock.world.costs import CostCurves
from gateclock.world.foresight import Foresight
from gateclock.world.world import World


def bands_to_move(
    curves: CostCurves, position: Position, lowest_kw: Ints, highest_kw: Ints
) -> tuple[Ints, Ints]:
    """By period and band: the power that a plant can add within a range, and that it can drop."""
    most_kw = np.minimum(curves.most_kw, highest_kw) - position.reserve_up_kw
    least_kw = np.maximum(lowest_kw, 0) + position.reserve_down_kw
    return curves.between(position.energy_kw, most_kw), curves.between(least_kw, position.energy_kw)


def safe_range_kw(
    world: World, gate: Gate, foresight: Foresight, position: Position, may_start: Flags
) -> tuple[Ints, Ints]:
    """The lowest and highest position for each generator, in the periods that `position` has.

    A plant that is on stays on. One that is off stays off, unless it `may_start` and could stop
    again at once. A reservoir sells no more, since the water may be sold for a later cycle.
    """
    fleet, kw = world.scenario.fleet, position.energy_kw
    if not world.trades_on_state.any():
        capability = foresight.without_state
        return capability.lowest_kw[: len(kw)], capability.highest_kw[: len(kw)]
    free, plants = foresight.following(position), world.plants
    capability = free.as_it_is(kw)
    lowest_kw, highest_kw = capability.lowest_kw, capability.highest_kw
    is_on = kw > 0
    lowest_kw = np.where(fleet.commits & is_on, np.maximum(lowest_kw, 1), lowest_kw)
    longest_minutes = np.maximum(plants.min_up_minutes, plants.min_down_minutes)
    may_start = may_start & (longest_minutes <= world.scenario.cycle_minutes) & ~fleet.has_ramp
    started_kw = np.where(may_start, np.minimum(free.highest_kw, plants.stop_kw), 0)
    highest_kw = np.where(fleet.commits & ~is_on, started_kw, highest_kw)
    highest_kw = np.where(fleet.is_reservoir, np.minimum(highest_kw, kw), highest_kw)

    # Two neighbouring cycles may each use half of what their ramp has left.
    above_kw = np.where(is_on, kw - capability.min_kw, 0)
    rise_kw = np.diff(above_kw, axis=0)
    may_rise_kw = np.maximum(world.plants.ramp_up_kw - rise_kw, 0) // 2
    may_fall_kw = np.maximum(world.plants.ramp_down_kw + rise_kw, 0) // 2
    up_kw, down_kw = np.full((2, *kw.shape), UNLIMITED_KW)
    up_kw[1:], down_kw[1:] = may_rise_kw, may_fall_kw
    up_kw[:-1] = np.minimum(up_kw[:-1], may_fall_kw)
    down_kw[:-1] = np.minimum(down_kw[:-1], may_rise_kw)
    # It may be the last cycle before a stop.
    stops = np.vstack([~is_on[1:], np.ones((1, len(fleet)), dtype=bool)])
    highest_kw = np.where(
        stops, np.minimum(highest_kw, np.maximum(kw, world.plants.stop_kw)), highest_kw
    )
    if gate.cycles[len(kw) - 1] < world.scenario.calendar.cycle_count - 1:
        # The position that follows the last of these cycles is not known here.
        up_kw[-1, fleet.has_ramp] = down_kw[-1, fleet.has_ramp] = 0
    return np.maximum(lowest_kw, kw - down_kw), np.minimum(highest_kw, kw + up_kw)
