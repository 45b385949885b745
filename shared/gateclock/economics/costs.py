"""What the units' energy costs them: by their own keys, and never by a bid."""

from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Floats, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.money import KW_PER_MW, all_to_kw
from gateclock.domain.state import LONG_AGO, UNKNOWN, State
from gateclock.domain.units import Unit
from gateclock.world.world import World


class DayCosts(NamedTuple):
    """By unit. `cost` is NaN for a plant that states none. `state` is that at the day's end."""

    cost: Floats
    starts: Ints
    co2_t: Floats
    state: State


class Costs:
    def __init__(self, world: World) -> None:
        self._world, self._scenario, fleet = world, world.scenario, world.scenario.fleet
        fuels = world.scenario.fuels
        self._is_unknown = ~fleet.array(_states_cost)
        # The price of demand or of a store is what it trades at, and no cost. A store that replays
        # its bids does not trade at its bands.
        self._has_cost = fleet.is_generator | fleet.array(lambda u: bool(u.bids and u.bands))
        self._no_load_cost = fleet.array(lambda unit: float(unit.no_load_cost or 0))
        self._co2_t = fleet.array(
            lambda u: fuels[u.fuel].co2 / (u.efficiency or 1) if u.fuel else 0.0
        )

    def of_day(self, day: Day, output_mw: Floats, state: State | None) -> DayCosts:
        """`output_mw` is by period and unit. Without a `state`, the day is the run's first."""
        hours = self._scenario.cycle_minutes / 60
        output_mw = np.where(self._has_cost, np.maximum(output_mw, 0), 0)
        curves = self._world.full_curves(day)
        width_mw = (curves.end_kw - curves.start_kw) / KW_PER_MW
        # The dearest band's price extends to any energy beyond it.
        width_mw[:, curves.bands.last] = np.inf
        above_mw = output_mw.take(curves.bands.unit, 1) - curves.start_kw / KW_PER_MW
        by_band = (np.clip(above_mw, 0, width_mw) * curves.price).sum(axis=0)
        cost = np.add.reduceat(by_band, curves.bands.first) * hours
        cost += (output_mw > 0).sum(axis=0) * hours * self._no_load_cost
        starts, start_cost, state = self._starts(output_mw, state or self._world.plants.initial)
        cost = np.where(self._is_unknown, np.nan, cost + start_cost)
        return DayCosts(cost, starts, output_mw.sum(axis=0) * hours * self._co2_t, state)

    def _starts(self, output_mw: Floats, state: State) -> tuple[Ints, Floats, State]:
        """How often each unit starts, what that costs, and its state at the end."""
        cycle_minutes, units, is_on = (
            self._scenario.cycle_minutes,
            self._scenario.roster,
            output_mw > 0,
        )
        is_new = state.minutes == UNKNOWN
        was_on = np.vstack([np.where(is_new, is_on[0], state.output_kw > 0), is_on[:-1]])
        # In minutes from the day's start: when each cycle starts, and when the last switch was.
        start = cycle_minutes * np.arange(len(is_on))[:, None]
        before = -np.where(is_new, LONG_AGO, state.minutes)
        switched = np.maximum.accumulate(np.where(is_on != was_on, start, before))
        minutes_off = start - np.vstack([before, switched[:-1]])
        starts, cost = is_on & ~was_on, np.zeros(len(units))
        for offset, unit in np.argwhere(starts & self._scenario.fleet.commits).tolist():
            cost[unit] += units[unit].unit.start_cost_after(minutes_off[offset, unit] / 60)
        minutes = np.minimum(cycle_minutes * len(is_on) - switched[-1], LONG_AGO)
        return starts.sum(axis=0), cost, State(state.charge, all_to_kw(output_mw[-1]), minutes)


def _states_cost(unit: Unit) -> bool:
    offers_at_zero = bool(unit.forecast) and not (unit.bids or unit.external)
    is_free = unit.type in ("demand", "storage", "wind", "solar") or offers_at_zero
    return bool(is_free or unit.price or unit.bands or unit.fuel)
