"""The water that is left to a reservoir whose own limits keep it running."""

import numpy as np

from gateclock.domain.calendar import Day
from gateclock.domain.state import State
from gateclock.world.capability import Known
from gateclock.world.world import World


def within_water(world: World, day: Day, known: Known, state: State) -> tuple[Known, State]:
    """What is `known` of a day's first cycles, if each scheduled reservoir gives its least.

    No schedule leaves it more water than that. So where this runs out, the lack of water overrides
    its minimum time, its ramp and its `must_run`, for the operator as it does for the meter.
    """
    plants, reservoirs = world.plants, world.is_scheduled & world.scenario.fleet.has_charge
    if not reservoirs.any():
        return known, state
    real_kw = known.real_kw.copy()
    for offset, cycle in enumerate(world.cycles(day)[: len(real_kw)]):
        then = Known(known.real_kw[offset], known.has_real, known.out[offset])
        capability = plants.capability(day, offset, then, state)
        real_kw[offset, reservoirs] = capability.available_kw[reservoirs]
        state = plants.after(cycle, state, np.maximum(capability.lowest_kw, 0))
    return Known(real_kw, known.has_real | reservoirs, known.out), state
