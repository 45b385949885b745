"""A scenario's day-ahead auction: from a day's selected bids to its published result."""

from dataclasses import replace

import numpy as np

from gateclock.clearing.blocks.search import Decided, Limits, clear_with_orders, decide_as
from gateclock.clearing.blocks.stack import Floats
from gateclock.clearing.fast.auction import clear_book
from gateclock.domain.book import Book, Grid, Ints, Status
from gateclock.domain.calendar import Day
from gateclock.domain.money import divide, exact, to_kw
from gateclock.domain.orders import Scale
from gateclock.domain.results import DayAheadResult, OrderResult, Schedule, Search
from gateclock.domain.scenario import Scenario
from gateclock.domain.selection import Selection


def grid_on(scenario: Scenario, day: Day) -> Grid:
    links, cycles = scenario.links, scenario.calendar.cycles_of(day)
    kw = [[to_kw(link.mw.at(cycle)) for link in links] for cycle in cycles]
    return Grid(
        zones=len(scenario.zones),
        periods=len(cycles),
        source=np.array([scenario.zones.index(link.source) for link in links], dtype=np.int64),
        target=np.array([scenario.zones.index(link.target) for link in links], dtype=np.int64),
        kw=np.array(kw, dtype=np.int64).reshape(len(cycles), len(links)),
    )


def clear_day(
    scenario: Scenario,
    day: Day,
    selection: Selection,
    previous: DayAheadResult | None,
    recorded: Search | None = None,
) -> DayAheadResult:
    """A `recorded` search that stopped at a limit is checked for validity, and not run again."""
    book, grid, search = selection.book, grid_on(scenario, day), None
    if selection.orders:
        decided = _decide(scenario, selection, grid, recorded)
        book, outcome = decided.book, decided.outcome
        search = describe(decided, list(scenario.units), scenario.scale)
    else:
        outcome = clear_book(book, grid, scenario.clearing_rules)
    sold = _by_unit(scenario, book, outcome.accepted_kw, grid.periods, sell=True)
    bought = _by_unit(scenario, book, outcome.accepted_kw, grid.periods, sell=False)
    capacity = _capacity_schedule(scenario, book, grid)
    price_before = previous.schedules[-1].price if previous else None
    price = np.array(price_before or scenario.prices.to_ticks(scenario.prices.fallback_price))
    schedules = []
    for period in range(grid.periods):
        price = np.where(outcome.status[period] == Status.NO_TRADE, price, outcome.price[period])
        schedule = Schedule(
            price=price.tolist(),
            status=outcome.status[period].tolist(),
            flow_kw=outcome.flow_kw[period].tolist(),
            sell_kw=sold[period],
            buy_kw=bought[period],
            capacity_kw=capacity[period],
        )
        schedules.append(schedule)
    return DayAheadResult(
        intake=selection.intake, schedules=schedules, price_before=price_before, search=search
    )


def _decide(
    scenario: Scenario, selection: Selection, grid: Grid, recorded: Search | None
) -> Decided:
    market = (selection.book, selection.orders, grid, scenario.clearing_rules)
    if recorded and recorded.stopped:
        gap = recorded.gap / float(scenario.scale.currency)
        return decide_as(*market, _ratios(scenario, selection, recorded), gap)
    # In lock-step nothing may hang on how fast the machine is, and neither may a check.
    limit_s = min(scenario.day_ahead.time_limit_s, scenario.job_timeout_s / 2)
    seconds = float("inf") if scenario.lock_step or recorded else limit_s
    return clear_with_orders(*market, Limits(scenario.day_ahead.round_limit, seconds))


def _ratios(scenario: Scenario, selection: Selection, search: Search) -> Floats:
    ratios = {(each.unit, each.order): each.ratio for each in search.orders}
    return np.array([ratios[scenario.roster[each.unit].name, each.id] for each in selection.orders])


def describe(decided: Decided, units: list[str], scale: Scale) -> Search:
    orders = [
        OrderResult(
            units[order.unit],
            order.id,
            "block" if order.block else "complex",
            "sell" if order.sell else "buy",
            ratio,
            status,
            float(surplus * scale.currency),
        )
        for order, ratio, status, surplus in decided.verdicts
    ]
    return Search(
        orders=orders, stopped=decided.stopped, gap=round(decided.gap * float(scale.currency), 2)
    )


def _capacity_schedule(scenario: Scenario, book: Book, grid: Grid) -> list[dict[str, int]]:
    """The sellers' awards in a second clearing, with every buy volume raised by the margin.

    Block and complex orders stay as the first clearing decided them.
    """
    if scenario.capacity is None or scenario.capacity.basis != "schedule":
        return [{}] * grid.periods
    top, bottom = (1 + exact(scenario.capacity.margin)).as_integer_ratio()
    kw = book.kw.copy()
    kw[~book.sell] = [divide(each * top, bottom) for each in kw[~book.sell].tolist()]
    outcome = clear_book(replace(book, kw=kw), grid, scenario.clearing_rules)
    return _by_unit(scenario, book, outcome.accepted_kw, grid.periods, sell=True)


def _by_unit(
    scenario: Scenario, book: Book, accepted_kw: Ints, periods: int, *, sell: bool
) -> list[dict[str, int]]:
    """For each period, the award of every unit that bid on one side."""
    names, side = list(scenario.units), book.sell == sell
    cell = book.period[side] * len(names) + book.unit[side]
    totals = np.bincount(cell, weights=accepted_kw[side]).astype(np.int64)
    cells = np.flatnonzero(np.bincount(cell))
    awards: list[dict[str, int]] = [{} for _ in range(periods)]
    for each, kw in zip(cells.tolist(), totals[cells].tolist(), strict=True):
        period, unit = divmod(each, len(names))
        awards[period][names[unit]] = kw
    return awards
