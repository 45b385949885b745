"""Which limit kept a unit from doing what it would have done."""

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.calendar import Cycle
from gateclock.domain.results import LIMITS
from gateclock.domain.state import UNKNOWN, State
from gateclock.world.capability import Capability, Known, Plants

_CODES = {name: code for code, name in enumerate(LIMITS)}


def held_back_by(
    plants: Plants,
    cycle: Cycle,
    known: Known,
    state: State,
    capability: Capability,
    wanted_kw: Ints,
    output_kw: Ints,
) -> Ints:
    """Each unit's limit as a place in `LIMITS`, which is 0 for one that nothing held back."""
    if not (held := (wanted_kw != output_kw).nonzero()[0].tolist()):
        return plants.fleet.zeros
    limit = plants.fleet.zeros.copy()
    for unit in held:
        if known.out[unit]:
            name = "outage"
        elif capability.lowest_kw[unit] <= wanted_kw[unit] <= capability.highest_kw[unit]:
            name = "min_mw"
        elif (
            abs(wanted_kw[unit]) > abs(output_kw[unit])
            and wanted_kw[unit] * np.sign(output_kw[unit]) >= 0
        ):
            name = _ceiling(
                plants, cycle, state, capability, unit, wanted_kw.item(unit), output_kw.item(unit)
            )
        else:
            name = _floor(plants, cycle, state, capability, unit, output_kw.item(unit))
        limit[unit] = _CODES[name]
    return limit


def _ceiling(
    plants: Plants,
    cycle: Cycle,
    state: State,
    capability: Capability,
    unit: int,
    wanted_kw: int,
    kw: int,
) -> str:
    """The unit did less than it would have."""
    fleet, limits, cell = plants.fleet, plants.limits(cycle.day), (cycle.period - 1, unit)
    is_charging = wanted_kw < 0 and not fleet.is_demand[unit]
    if abs(kw) == (limits.charging_kw if is_charging else limits.capacity_kw)[cell] or (
        wanted_kw > 0 and fleet.is_demand[unit]
    ):
        if limits.availability[cell] < 1 and (kw or not limits.availability[cell]):
            return "availability"
        return "charge_mw" if is_charging and fleet.is_storage[unit] else "capacity_mw"
    available_kw = capability.available_kw[unit]
    if not is_charging and (abs(kw) == available_kw or available_kw < capability.min_kw[unit]):
        return "energy_mwh" if unit in plants.stores else "min_mw"
    if fleet.is_generator[unit] and state.output_kw[unit] <= 0:
        if state.minutes[unit] < plants.min_down_minutes[unit]:
            return "min_down_hours"
        if kw == plants.start_kw[unit]:
            return "start_mw"
    is_ramping = (
        state.minutes[unit] != UNKNOWN and kw == state.output_kw[unit] - plants.ramp_down_kw[unit]
    )
    return "energy_mwh" if is_charging and not is_ramping else "ramp_mw"


def _floor(
    plants: Plants, cycle: Cycle, state: State, capability: Capability, unit: int, kw: int
) -> str:
    """The unit did more than it would have."""
    must_run, min_kw = (
        plants.limits(cycle.day).must_run[cycle.period - 1, unit],
        capability.min_kw[unit],
    )
    if must_run and kw <= max(round(must_run * capability.available_kw[unit]), min_kw):
        return "must_run"
    if plants.fleet.is_generator[unit] and kw <= max(min_kw, 1):
        if state.minutes[unit] < plants.min_up_minutes[unit]:
            return "min_up_hours"
        if state.output_kw[unit] > plants.stop_kw[unit]:
            return "stop_mw"
    return "ramp_mw"
