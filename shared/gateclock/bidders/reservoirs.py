"""What a reservoir bids day-ahead: its costs, and the worth of the water that it gives up."""

import numpy as np

from gateclock.bidders.charge_plan import Chances, Slice, plan_charge
from gateclock.bidders.forecasts import PARTS, horizon, over_horizon, price_forecast
from gateclock.bidders.water_plan import water_plan
from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.money import KW_MINUTES_PER_MWH
from gateclock.world.capability import Capability
from gateclock.world.world import World

# A full reservoir's water is worth nothing, and an empty one's this many times the usual.
_WHEN_EMPTY = 2
_LEVELS = 12
# Power that it has not planned is offered at this share above its water value.
_UNPLANNED = 0.1


def water_offers(
    world: World, day: Day, charge: Ints, reach: Capability, units: Flags
) -> tuple[Ints, Ints, Floats, Floats]:
    """By period and unit: the power that it plans, the most that it can deliver whichever offers
    are taken, and what each of the two asks above its cost."""
    scenario, days = world.scenario, horizon(world, day)
    minutes, count, plan = scenario.cycle_minutes, len(day.cycles), water_plan(world)
    to_mwh, prices = minutes / KW_MINUTES_PER_MWH, over_horizon(world, day, price_forecast)
    curves, limits = [world.cost_curves(one) for one in days], list(map(world.plants.limits, days))
    most_kw = np.concatenate([found.most_kw for found in curves])
    most_kw[:count] = np.minimum(most_kw[:count], reach.highest_kw)
    least_kw = np.concatenate([found.must_run for found in limits]) * most_kw
    least_kw[:count] = np.minimum(np.maximum(reach.lowest_kw, 0), most_kw[:count])
    inflow_kw = np.concatenate([found.inflow_kw for found in limits])
    cost = np.concatenate([found.cost_at(found.most_kw // 2) for found in curves])
    planned_kw, offered_kw = np.zeros((2, count, len(units)), np.int64)
    worth = np.zeros(planned_kw.shape)
    for unit in units.nonzero()[0].tolist():
        margin = prices[:, scenario.fleet.zone[unit]] - cost[:, unit]
        free_mwh = (most_kw[:, unit] - least_kw[:, unit]) * to_mwh
        spare_mwh = np.maximum(inflow_kw[:, unit] - least_kw[:, unit], 0) * to_mwh
        cycles = [
            Chances(_in_parts(price, mwh), (), inflow)
            for price, mwh, inflow in zip(
                *(c.tolist() for c in (margin, free_mwh, spare_mwh)), strict=True
            )
        ]
        full_mwh = scenario.stores[unit].full / KW_MINUTES_PER_MWH
        release_mwh = plan.release_kw[day.index, unit] * to_mwh * len(margin)
        usual = _usual_worth(margin, free_mwh, release_mwh - least_kw[:, unit].sum() * to_mwh)
        at_end = _worth_by_level(usual, plan.level_mwh[days[-1].index + 1, unit], full_mwh)
        steps = plan_charge(cycles, charge.item(unit) / KW_MINUTES_PER_MWH, full_mwh, at_end)[
            :count
        ]
        wanted_kw = np.array([step.mwh for step in steps]) / to_mwh + least_kw[:count, unit]
        planned_kw[:, unit], offered_kw[:, unit] = _deliverable(
            charge.item(unit) // minutes,
            scenario.stores[unit].full // minutes,
            inflow_kw[:count, unit],
            np.rint(wanted_kw).astype(np.int64),
            most_kw[:count, unit],
            margin[:count],
        )
        worth[:, unit] = [max(0, step.worth) for step in steps]
    # The operator keeps a reservoir that it schedules within its water.
    offered_kw = np.where(world.is_scheduled, most_kw[:count], offered_kw)
    margins = prices[:count].take(scenario.fleet.zone, 1) - cost[:count]
    asked = np.maximum(np.minimum(worth, margins) * (1 - _UNPLANNED), 0)
    return planned_kw, offered_kw, asked, worth * (1 + _UNPLANNED)


def _in_parts(margin: float, mwh: float) -> list[Slice]:
    """Each is worth a hair less than the last, so that cycles of one price share the water."""
    return [(margin - part * 1e-4, mwh / PARTS) for part in range(PARTS) if margin >= 0]


def _usual_worth(margin: Floats, free_mwh: Floats, release_mwh: float) -> float:
    """The margin at which its best cycles would take just the water that its plan gives."""
    best = np.argsort(-margin, kind="stable")
    last = min(int(free_mwh[best].cumsum().searchsorted(release_mwh)), len(best) - 1)
    return max(0.0, float(margin[best[last]]))


def _worth_by_level(usual: float, planned_mwh: float, full_mwh: float) -> list[Slice]:
    """It is the usual at the planned level, and falls evenly as the reservoir fills.

    >>> worth = _worth_by_level(60, 120, 240)
    >>> worth[0], worth[12], worth[-1]
    ((117.5, 10.0), (57.5, 10.0), (2.5, 10.0))
    """
    shares = ((np.arange(_LEVELS) + 0.5) / _LEVELS).tolist()
    below = [(usual * (_WHEN_EMPTY - (_WHEN_EMPTY - 1) * s), planned_mwh / _LEVELS) for s in shares]
    above = [(usual * (1 - share), (full_mwh - planned_mwh) / _LEVELS) for share in shares]
    return [(round(price, 9), float(mwh)) for price, mwh in (*below, *above)]


def _deliverable(
    held_kw: int, full_kw: int, inflow_kw: Ints, wanted_kw: Ints, most_kw: Ints, margin: Floats
) -> tuple[Ints, Ints]:
    """The plan as far as the water goes, and that with more wherever water is left, dearest first.

    Water counts as the kW that it would give in one cycle.
    """
    planned_kw, left_kw = np.zeros((2, len(wanted_kw)), np.int64)
    for offset, (inflow, wanted) in enumerate(
        zip(inflow_kw.tolist(), wanted_kw.tolist(), strict=True)
    ):
        planned_kw[offset] = kw = min(wanted, most_kw.item(offset), held_kw + inflow)
        left_kw[offset] = held_kw = min(held_kw + inflow - kw, full_kw)
    room_kw = most_kw - planned_kw
    if left_kw.min() >= room_kw.sum():
        return planned_kw, most_kw
    offered_kw = planned_kw.copy()
    for offset in np.argsort(-margin, kind="stable").tolist():
        more_kw = min(room_kw[offset], left_kw[offset:].min())
        offered_kw[offset] += more_kw
        left_kw[offset:] -= more_kw
    return planned_kw, offered_kw
