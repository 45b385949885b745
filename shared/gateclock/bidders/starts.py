"""When a plant with a minimum or a start cost expects to run, and what that adds to its prices."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gateclock.bidders.forecasts import horizon, price_forecast
from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.state import UNKNOWN, State
from gateclock.world.world import World

# A plant that is on reckons with a restart after a night's stop.
_USUAL_STOP_HOURS = 8


class _Prospects(NamedTuple):
    """By period and unit, if the plant is on: its profit, and its output in MW.

    Where its own cost is the price, it `could_ask` so much more before the next offer is cheaper.
    """

    profit: Floats
    output_mw: Floats
    min_mw: Floats
    most_mw: Floats
    could_ask: Floats


def start_costs(world: World, state: State | None = None) -> Floats:
    """By unit: what its next start is expected to cost."""
    costs = _usual_start_costs(world).copy()
    if state is not None:
        long_off = (state.output_kw <= 0) & (state.minutes > 60 * _USUAL_STOP_HOURS) & (costs > 0)
        for number in long_off.nonzero()[0].tolist():
            unit = world.scenario.roster[number].unit
            costs[number] = unit.start_cost_after(state.minutes.item(number) / 60)
    return costs


@lru_cache(maxsize=1)
def _usual_start_costs(world: World) -> Floats:
    return world.scenario.fleet.array(lambda unit: float(unit.start_cost_after(_USUAL_STOP_HOURS)))


def start_per_mwh(world: World, position_kw: Ints, offered_kw: Ints, minutes: int = 60) -> Floats:
    """What a plant that is off adds to a later offer: a start and being on, spread over it."""
    fleet, hours = world.scenario.fleet, minutes / 60
    if not fleet.plans_starts.any():
        return np.zeros(position_kw.shape)
    money = np.where(position_kw > 0, 0, _usual_start_costs(world) + fleet.no_load_cost * hours)
    return _share(money, offered_kw / KW_PER_MW * hours)


def price_changes(
    world: World, day: Day, state: State, must_be_on: Flags, must_be_off: Flags
) -> tuple[Floats, Floats]:
    """By period and unit: what it adds to the cost of its minimum, and to that of the rest."""
    scenario, plants, count = world.scenario, world.plants, len(day.cycles)
    hours, start = scenario.cycle_minutes / 60, start_costs(world, state)
    days = [_prospects(world, one) for one in horizon(world, day)]
    profit, output_mw, min_mw, most_mw, could_ask = map(np.concatenate, zip(*days, strict=True))
    profit = profit + np.minimum(could_ask, start)
    up, down = (
        np.maximum(-(-minutes // scenario.cycle_minutes), 1)
        for minutes in (plants.min_up_minutes, plants.min_down_minutes)
    )
    was_on = (state.output_kw > 0) | (state.minutes == UNKNOWN)
    binding = 2 * (np.abs(profit).sum(axis=0) + start) + 1
    bound = profit - binding * (most_mw <= 0)
    bound[:count] += binding * (must_be_on.astype(int) - must_be_off)
    on = plan_runs(bound, start, up, down, was_on)

    run_mwh = _stretch_sums(on, output_mw * hours)
    starts = on & ~(np.logical_and.accumulate(on) & was_on)
    # Where it does not plan to run, a call would be for its shortest run.
    gains = _stretch_sums(profit > 0, np.ones(on.shape))
    short_mwh = most_mw * np.maximum(np.maximum(up, gains) * hours, 1)
    spread = np.where(on, np.where(starts, _share(start, run_mwh), 0), _share(start, short_mwh))
    added = spread + _share(scenario.fleet.no_load_cost, most_mw)

    # A plant that runs saves its next start by staying on: over the bad hours that it foresees,
    # or else over a usual stop.
    bad = on & (profit <= 0)
    stop_hours = np.maximum(down * hours, _USUAL_STOP_HOURS)
    saved = _share(
        start,
        min_mw
        * np.where(bad, np.minimum(_stretch_sums(bad, hours + 0 * profit), stop_hours), stop_hours),
    )
    loss = np.where(bad, _share(-profit, min_mw * hours) + scenario.prices.tick, 0)
    runs = bad | (on & ~starts & (start > 0))
    return np.where(runs, -np.maximum(saved, loss), added)[:count], added[:count]


def _prospects(world: World, day: Day) -> _Prospects:
    fleet, curves = world.scenario.fleet, world.cost_curves(day)
    most_kw = np.where(fleet.plans_starts, curves.most_kw, 0)
    min_kw = world.plants.limits(day).min_kw
    most_kw = np.where(most_kw < min_kw, 0, most_kw)
    margin = price_forecast(world, day).take(fleet.zone[curves.bands.unit], 1) - curves.price
    kw = np.where(
        margin >= -world.scenario.prices.tick / 2,
        curves.between(0 * most_kw, most_kw),
        curves.between(0 * min_kw, min_kw),
    )
    gain, output_kw = (np.add.reduceat(found, curves.bands.first, 1) for found in (margin * kw, kw))
    hours = world.scenario.cycle_minutes / 60
    profit = (gain / KW_PER_MW - fleet.no_load_cost) * hours
    best = np.maximum.reduceat(np.where(kw > 0, margin, -np.inf), curves.bands.first, 1)
    sets_price = np.abs(best) <= world.scenario.prices.tick / 2
    more = np.where(sets_price, _to_next_offer(world, day), 0) * output_kw / KW_PER_MW * hours
    sizes_mw = (kw / KW_PER_MW for kw in (output_kw, min_kw, most_kw))
    return _Prospects._make((profit.round(6), *sizes_mw, more.round(6)))


def _to_next_offer(world: World, day: Day) -> Floats:
    """By period and unit: from its price forecast to the next dearer cost of any generator."""
    fleet, curves, prices = world.scenario.fleet, world.cost_curves(day), world.scenario.prices
    offers = fleet.is_generator[curves.bands.unit] & (curves.end_kw > curves.start_kw)
    costs = np.where(offers, curves.price, np.inf)
    costs = np.sort(np.pad(costs, ((0, 0), (0, 1)), constant_values=np.inf))
    forecast = price_forecast(world, day)
    dearer = [
        row[row.searchsorted(price + prices.tick)]
        for row, price in zip(costs, forecast, strict=True)
    ]
    gaps: Floats = (np.minimum(dearer, prices.cap) - forecast).take(fleet.zone, 1)
    return gaps


def plan_runs(profit: Floats, start: Floats, up: Ints, down: Ints, was_on: Flags) -> Flags:
    """The cycles in which each plant earns most by being on. `up` and `down` are its minimum times.

    A start of 5 is worth saving through a loss of 3, but not through one of 9:

    >>> profit, one = np.array([[8], [-3], [8], [-9], [8]]), np.array([1])
    >>> plan_runs(profit, 5 * one, one, one, one > 0).ravel().tolist()
    [True, True, True, False, True]
    """
    count, units = len(profit), np.arange(profit.shape[1])
    so_far = np.vstack([0 * profit[:1], profit.cumsum(axis=0)])
    # The most that is still to be earned from each cycle, by a plant that is free to change.
    if_on, if_off = np.zeros((2, *so_far.shape))
    starts, stops = np.zeros((2, *profit.shape), dtype=bool)
    for now in reversed(range(count)):
        free, rested = np.minimum(now + up, count), np.minimum(now + down, count)
        starting = so_far[free, units] - so_far[now] - start + if_on[free, units]
        staying, stopping = profit[now] + if_on[now + 1], if_off[rested, units]
        starts[now], stops[now] = starting > if_off[now + 1], stopping > staying
        if_on[now], if_off[now] = (
            np.maximum(staying, stopping),
            np.maximum(starting, if_off[now + 1]),
        )
    on, is_on, free = np.zeros(profit.shape, dtype=bool), was_on, 0 * up
    for now in range(count):
        changes = (free <= now) & np.where(is_on, stops[now], starts[now])
        on[now] = is_on = is_on ^ changes
        free = np.where(changes, now + np.where(is_on, up, down), free)
    return on


def _stretch_sums(marked: Flags, amounts: Floats) -> Floats:
    """For each marked cell, the sum over the unbroken stretch of marked periods that it is in."""
    by_unit = np.pad(marked.T, ((0, 0), (1, 0)))
    stretch = (~by_unit).cumsum().reshape(by_unit.shape)[:, 1:].T
    sums: Floats = np.bincount(stretch.ravel(), (amounts * marked).ravel())[stretch] * marked
    return sums


def _share(money: Floats, among: Floats) -> Floats:
    return np.where(among > 0, money / np.maximum(among, 1e-9), 0)
