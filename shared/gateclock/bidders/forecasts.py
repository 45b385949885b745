"""What bidders expect of a delivery day and the next, before any auction for them.

It all follows from the scenario's forecasts and costs. No `actual`, error, outage or result counts.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gateclock.bidders.at_cost import cost_steps
from gateclock.bidders.steps import Steps, StepTable
from gateclock.bidders.water_plan import water_plan
from gateclock.clearing.choice import Auction, clear
from gateclock.domain.book import MAX_STEP_KW, Book, Flags, Floats, Grid, Ints, Status
from gateclock.domain.calendar import Day
from gateclock.domain.gate import BidRules
from gateclock.domain.money import KW_PER_MW, all_to_kw
from gateclock.domain.sums import total_by
from gateclock.world.world import World

# A store weighs its power in so many equal parts, each at the price that it would bring about.
PARTS = 3
_KEPT = 3


class Published(NamedTuple):
    """The operator's forecasts in MW, by period and zone."""

    demand_mw: Floats
    wind_mw: Floats
    solar_mw: Floats
    residual_mw: Floats


def horizon(world: World, day: Day) -> list[Day]:
    """The delivery day, and the next if the run has one."""
    return world.scenario.calendar.days[day.index : day.index + 2]


def over_horizon(world: World, day: Day, of_day: Callable[[World, Day], Floats]) -> Floats:
    """Arrays by period and zone, one after the other."""
    return np.concatenate([of_day(world, one) for one in horizon(world, day)], axis=-2)


@lru_cache(maxsize=_KEPT)
def published(world: World, day: Day) -> Published:
    fleet, mw = world.scenario.fleet, world.forecast_kw(day) / KW_PER_MW

    def by_zone(units: Flags) -> Floats:
        totals = np.zeros((len(world.scenario.zones), len(mw)))
        np.add.at(totals, fleet.zone[units], mw.T[units])
        return totals.T

    wind_mw, solar_mw = by_zone(fleet.is_wind), by_zone(fleet.is_solar)
    residual_mw = by_zone(fleet.is_firm_demand) - wind_mw - solar_mw
    return Published(by_zone(fleet.is_demand), wind_mw, solar_mw, residual_mw)


@lru_cache(maxsize=_KEPT)
def price_forecast(world: World, day: Day) -> Floats:
    """By period and zone: the merit order of all units' costs, with the links."""
    prices: Floats = _prices(world, day, np.zeros((1, len(world.scenario.zones)), np.int64))[0]
    return prices


@lru_cache(maxsize=_KEPT)
def prices_with_stores(world: World, day: Day) -> Floats:
    """The same if all stores sold 1 to `PARTS` parts of their power, and then if they bought."""
    fleet, zones = world.scenario.fleet, len(world.scenario.zones)
    stores = fleet.plans_storage
    selling_kw = total_by(fleet.zone[stores], fleet.capacity_kw[stores], zones)
    buying_kw = total_by(fleet.zone[stores], fleet.lowest_kw[stores], zones)
    parts = np.arange(1, PARTS + 1)[:, None]
    return _prices(world, day, np.vstack([parts * selling_kw, parts * buying_kw]) // PARTS)


def _prices(world: World, day: Day, more_kw: Ints) -> Floats:
    """For each row of `more_kw`, which is put into each zone at any price. All are one auction."""
    scenario, book, periods = world.scenario, _book(world, day), len(day.cycles)
    zones, (floor, cap) = len(scenario.zones), scenario.limits
    case, period, zone = np.broadcast_to(more_kw[:, None], (len(more_kw), periods, zones)).nonzero()
    kw = more_kw[case, zone]
    more = Book(
        0 * kw,
        zone,
        case * periods + period,
        kw > 0,
        np.where(kw > 0, floor, cap),
        np.minimum(np.abs(kw), MAX_STEP_KW),
    )
    cases = (replace(book, period=book.period + n * periods) for n in range(len(more_kw)))
    steps = Book.together([*cases, more])
    if scenario.clears_on_grid:  # Lines and a domain are left out, so there is one price.
        steps = replace(steps, zone=0 * steps.zone)
        links = Grid.of(1, [], [[] for _ in range(periods * len(more_kw))])
    else:
        link_kw = [list(scenario.link_kw(cycle).values()) for cycle in day.cycles]
        links = Grid.of(zones, scenario.link_ends, link_kw * len(more_kw))
    rules = replace(scenario.clearing_rules, tie_rule="listed")
    outcome = clear(Auction(steps, links, rules, is_forecast=True)).outcome
    idle = outcome.status == Status.NO_TRADE.value
    prices = np.where(idle, scenario.prices.fallback_price, outcome.price * scenario.prices.tick)
    return np.broadcast_to(prices.round(10), (len(prices), zones)).reshape(-1, periods, zones)


@lru_cache(maxsize=_KEPT)
def _book(world: World, day: Day) -> Book:
    """A unit that replays a table counts with that."""
    scenario, fleet = world.scenario, world.scenario.fleet
    tables, replaying = [], []
    for member in (member for member in scenario.roster if member.unit.bids):
        replaying.append(member.name)
        if rows := member.unit.bids_by_day.on(day.date):
            steps = Steps(list(rows.sell), list(rows.buy))
            table = StepTable.of(steps)
            table = _own_widths(table) if scenario.day_ahead.cumulative else table
            tables.append(table._replace(unit=table.unit + member.number))
    costs = cost_steps(world, day, BidRules()).of_units(
        ~fleet.among(replaying) & ~fleet.plans_storage
    )
    steps_of_all = StepTable.together([_with_water_as_planned(world, day, costs), *tables])
    kw = all_to_kw(np.minimum(steps_of_all.mw, MAX_STEP_KW / KW_PER_MW))
    unit, sell, period, price, _ = steps_of_all
    ticks = np.rint(price / scenario.prices.tick).clip(*scenario.limits).astype(np.int64)
    book = Book(unit, fleet.zone[unit], period - 1, sell, ticks, kw)
    return book.take((kw > 0) & (period >= 1) & (period <= len(day.cycles)))


def _own_widths(steps: StepTable) -> StepTable:
    """Of one unit's cumulative bands."""
    steps = steps.take(np.lexsort((steps.period, steps.sell)))
    follows = (np.diff(steps.period, prepend=0) == 0) & (steps.sell == np.roll(steps.sell, 1))
    return steps._replace(mw=np.where(follows, np.diff(steps.mw, prepend=0), steps.mw))


def _with_water_as_planned(world: World, day: Day, costs: StepTable) -> StepTable:
    """A reservoir gives its plan's mean power at its cost, and more only after all other plants."""
    reservoirs = world.scenario.fleet.is_reservoir
    if not (water := reservoirs[costs.unit]).any():
        return costs
    curves, planned_kw = world.cost_curves(day), water_plan(world).release_kw[day.index]
    dearest = costs.price[costs.sell].max()
    planned, rest = (
        curves.between(0 * planned_kw, planned_kw),
        curves.between(planned_kw, curves.most_kw),
    )
    chosen = reservoirs[curves.bands.unit]
    return StepTable.together(
        [
            costs.take(~water),
            StepTable.along(curves, chosen & (planned > 0), 1, True, curves.price, planned),
            StepTable.along(curves, chosen & (rest > 0), 1, True, curves.price.clip(dearest), rest),
        ]
    )
