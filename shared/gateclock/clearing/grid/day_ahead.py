"""A scenario's day-ahead auction on the model: with its ramps, and against a recorded result."""

from dataclasses import replace
from functools import partial

from gateclock.clearing import welfare
from gateclock.clearing.grid.terms import Terms
from gateclock.clearing.grid.validity import is_as_good
from gateclock.clearing.headroom import within_room
from gateclock.domain.book import Book, Grid, Ints, Outcome, Status
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Scenario


def with_ramps(scenario: Scenario, terms: Terms, before_kw: Ints | None) -> Terms:
    """`before_kw` has the awards of the day before's last cycle."""
    if not (ramp_mw := scenario.ramps_mw):
        return terms
    before_mw = {}
    if before_kw is not None:
        numbers = scenario.fleet.numbers
        before_mw = {unit: before_kw.item(numbers[unit]) / KW_PER_MW for unit in ramp_mw}
    penalty = scenario.prices.cap - scenario.prices.floor
    ramps = partial(welfare.ramps, ramp_mw=ramp_mw, before_mw=before_mw, penalty=penalty)
    return replace(terms, constraints=ramps)


def recorded_if_as_good(
    book: Book, links: Grid, terms: Terms, recorded: DayAheadResult, best: Outcome
) -> Outcome:
    """Another version of the solver may have chosen another of several optima."""
    earlier = _as_outcome(book, recorded)
    return earlier if is_as_good(book, links, terms, earlier, best) else best


def _as_outcome(book: Book, result: DayAheadResult) -> Outcome:
    """A unit's award is taken from its best steps."""
    price, status, flow_kw = map(result.by_period, ("price", "status", "flow_kw"))
    price[status == Status.NO_TRADE] = 0
    awarded = within_room(book, result.by_period("sell_kw"), result.by_period("buy_kw"))
    return Outcome(price, status, awarded.kw, flow_kw, price, result.binding)
