"""Room: what a unit can do, less its position and its reserve. Each pair is upward and downward."""

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.fleet import Fleet
from gateclock.domain.position import Position
from gateclock.domain.results import Telemetry
from gateclock.world.capability import Capability, Plants
from gateclock.world.foresight import Foresight


def unreserved_kw(fleet: Fleet, highest_kw: Ints, position: Position) -> Ints:
    """The highest position that leaves a unit's upward reserve free."""
    left_kw: Ints = np.minimum(highest_kw, fleet.most_kw) - position.reserve_up_kw
    return left_kw


def trading_room_kw(
    fleet: Fleet, position: Position, foresight: Foresight, offsets: int | slice = slice(None)
) -> tuple[Ints, Ints]:
    """A unit may trade energy that it lacks, up to its capacity. It may not sell its reserve.

    `offsets` says which of the gate's cycles the position is for.
    """
    up_kw, down_kw = position.headroom_kw(fleet)
    if not np.count_nonzero(position.reserve_up_kw):
        return up_kw, down_kw
    most_kw = unreserved_kw(fleet, foresight.without_state.highest_kw[offsets], position)
    left_kw = np.maximum(most_kw - position.energy_kw, 0)
    return np.where(position.reserve_up_kw > 0, left_kw, up_kw), down_kw


def balancing_room_kw(fleet: Fleet, position: Position, telemetry: Telemetry) -> tuple[Ints, Ints]:
    """How far balancing can call each unit."""
    up_kw, down_kw = position.headroom_kw(fleet)
    return np.minimum(up_kw, telemetry.up_kw), np.minimum(down_kw, telemetry.down_kw)


def reserve_room_kw(plants: Plants, reach: Capability, held: Position) -> tuple[Ints, Ints, Ints]:
    """What each unit could hold if it scheduled for it: upward, downward, and both together."""
    fleet = plants.fleet
    highest_kw = np.minimum(reach.highest_kw, fleet.most_kw)
    running_kw = np.maximum(reach.lowest_kw, reach.min_kw)
    lowest_kw = np.where(fleet.is_generator, running_kw, reach.lowest_kw)
    called_kw = np.where(fleet.is_generator, running_kw, reach.lowest_if_called_kw)
    called_kw = np.maximum(called_kw, -fleet.most_kw * np.where(fleet.is_storage, 2, 1))
    both_kw = highest_kw - called_kw - held.reserve_up_kw - held.reserve_down_kw
    # A store counts on nothing but its charge, and the space that is left.
    up_kw = np.where(fleet.is_storage, highest_kw, highest_kw - lowest_kw)
    down_kw = np.where(fleet.is_storage, -lowest_kw, highest_kw - called_kw)
    up_kw = np.minimum(up_kw, plants.ramp_up_kw) - held.reserve_up_kw
    down_kw = np.minimum(down_kw, plants.ramp_down_kw) - held.reserve_down_kw
    both_kw = np.where(fleet.controllable, np.maximum(both_kw, 0), 0)
    return up_kw.clip(0, both_kw), down_kw.clip(0, both_kw), both_kw
