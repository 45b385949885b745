"""A scenario's day-ahead auction on the model: with its ramps, and against a recorded result."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from gateclock.clearing import welfare
from gateclock.clearing.grid.auction import clear_welfare
from gateclock.clearing.grid.terms import Terms
from gateclock.clearing.grid.validity import is_as_good
from gateclock.clearing.headroom import within_room
from gateclock.domain.book import Book, Grid, Outcome, Status
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Scenario


def clear_on_model(
    scenario: Scenario,
    book: Book,
    grid: Grid,
    terms: Terms,
    before_kw: Mapping[str, int] | None,
    recorded: DayAheadResult | None,
) -> Outcome:
    """`before_kw` has the awards of the day before's last cycle."""
    if ramp_mw := scenario.ramps_mw:
        before_mw = (
            {unit: before_kw.get(unit, 0) / KW_PER_MW for unit in ramp_mw}
            if before_kw is not None
            else {}
        )
        penalty = scenario.prices.cap - scenario.prices.floor
        ramps = partial(welfare.ramps, ramp_mw=ramp_mw, before_mw=before_mw, penalty=penalty)
        terms = replace(terms, constraints=ramps)
    best = clear_welfare(book, grid, scenario.clearing_rules, terms)
    if not scenario.clears_on_grid:
        best = replace(best, binding=())
    if recorded is None:
        return best
    earlier = _as_outcome(scenario, book, recorded)
    return earlier if is_as_good(book, grid, terms, earlier, best) else best


def _as_outcome(scenario: Scenario, book: Book, result: DayAheadResult) -> Outcome:
    """A unit's award is taken from its best steps."""
    schedules, names = result.schedules, list(scenario.units)

    def awarded_kw(unit: int, offset: int) -> tuple[int, int]:
        schedule = schedules[offset]
        return schedule.sell_kw.get(names[unit], 0), schedule.buy_kw.get(names[unit], 0)

    price, status, flow_kw = (
        np.array([getattr(schedule, key) for schedule in schedules], dtype=np.int64)
        for key in ("price", "status", "flow_kw")
    )
    price[status == Status.NO_TRADE] = 0
    return Outcome(price, status, within_room(book, awarded_kw).kw, flow_kw, price, result.binding)
