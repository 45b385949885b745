"""Each reservoir's plan for the whole run: to give its water as evenly as its size allows."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Floats, Ints
from gateclock.domain.money import KW_MINUTES_PER_MWH, KW_PER_MW
from gateclock.world.world import World

# The plan keeps this share free at the top and at the bottom, for days that go otherwise.
_MARGIN = 0.15
_DAYS_AHEAD = 366


class WaterPlan(NamedTuple):
    """By day and unit. `level_mwh` is at the day's start, and has a last row for the run's end."""

    release_kw: Ints
    level_mwh: Floats


@lru_cache(maxsize=1)
def water_plan(world: World) -> WaterPlan:
    scenario, calendar = world.scenario, world.scenario.calendar
    hours = np.array([len(day.cycles) for day in calendar.days]) * scenario.cycle_minutes / 60
    reservoirs = [m for m in scenario.roster if scenario.fleet.is_reservoir[m.number]]
    inflow_mwh = np.zeros((len(hours), len(reservoirs)))
    for day in calendar.days:
        cycles = calendar.cycles_of(day)
        sums = [sum(m.unit.inflow.over(cycles)) if m.unit.inflow else 0 for m in reservoirs]
        inflow_mwh[day.index] = np.array(sums) * scenario.cycle_minutes / 60
    shape = (len(hours) + 1, len(scenario.fleet))
    release_mw, level_mwh = np.zeros(shape), np.zeros(shape)
    for member, inflow in zip(reservoirs, inflow_mwh.T, strict=True):
        store = scenario.stores[member.number]
        sizes = store.initial / KW_MINUTES_PER_MWH, store.full / KW_MINUTES_PER_MWH
        release_mw[:-1, member.number], level_mwh[:, member.number] = even_release(
            inflow, hours, *sizes, member.unit.most_kw / KW_PER_MW
        )
    return WaterPlan(np.rint(release_mw * KW_PER_MW).astype(np.int64), level_mwh)


def even_release(
    inflow_mwh: Floats, hours: Floats, initial_mwh: float, full_mwh: float, most_mw: float
) -> tuple[list[float], list[float]]:
    """Each day's MW, and the levels. It ends as it began, or without any inflow, empty.

    Here it must make room for the third day's rain:

    >>> even_release(np.array([0, 0, 150, 0, 0]), np.ones(5), 65, 100, 99)
    ([25.0, 25.0, 80.0, 10.0, 10.0], [65, 40.0, 15.0, 85.0, 75.0, 65.0])
    """
    end_mwh = initial_mwh if inflow_mwh.any() else 0
    lowest = np.full(len(hours), min(_MARGIN * full_mwh, end_mwh))
    highest = np.full(len(hours), max((1 - _MARGIN) * full_mwh, initial_mwh))
    lowest[-1] = highest[-1] = end_mwh
    releases, levels = [], [initial_mwh]
    for day in range(len(hours)):
        ahead = slice(day, day + _DAYS_AHEAD)
        held_mwh, span = levels[-1] + inflow_mwh[ahead].cumsum(), hours[ahead].cumsum()
        # The steady powers that keep it within its levels until each day.
        at_least = np.maximum.accumulate((held_mwh - highest[ahead]) / span)
        at_most = np.minimum.accumulate((held_mwh - lowest[ahead]) / span)
        last = max(0, int(np.count_nonzero(at_least <= at_most)) - 1)
        # Where no steady power goes further, the limit that is met next decides.
        following = at_least[min(last + 1, len(span) - 1)]
        wanted_mw = float(np.clip(following, at_least[last], at_most[last]))
        releases.append(min(max(wanted_mw, 0), most_mw))
        level = levels[-1] + inflow_mwh[day] - releases[-1] * hours[day]
        levels.append(float(np.clip(level, 0, full_mwh)))
    return releases, levels
