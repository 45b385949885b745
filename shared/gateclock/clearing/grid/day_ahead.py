"""A day-ahead auction on the model, against its recorded result."""

from gateclock.clearing.grid.terms import Terms
from gateclock.clearing.grid.validity import is_as_good
from gateclock.clearing.headroom import within_room
from gateclock.clearing.ramps import Ramps
from gateclock.domain.book import Book, Grid, Outcome, Status
from gateclock.domain.results import DayAheadResult


def recorded_if_as_good(
    book: Book,
    links: Grid,
    terms: Terms,
    ramps: Ramps | None,
    recorded: DayAheadResult,
    best: Outcome,
) -> Outcome:
    """Another version of the solver may have chosen another of several optima."""
    price, status, flow_kw = map(recorded.by_period, ("price", "status", "flow_kw"))
    price[status == Status.NO_TRADE] = 0
    # A unit's award is taken from its best steps.
    awarded = within_room(book, recorded.by_period("sell_kw"), recorded.by_period("buy_kw"))
    earlier = Outcome(price, status, awarded.kw, flow_kw, price, recorded.binding)
    if ramps:
        passed = (ramps.passed(book, found.accepted_kw, links.periods) for found in (earlier, best))
        if (next(passed) & ~next(passed)).any():
            return best
    return earlier if is_as_good(book, links, terms, earlier, best, has_ramps=bool(ramps)) else best
