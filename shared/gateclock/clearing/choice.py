"""The one function that chooses how to clear. Every market and `gateclock.clear` go through it.

It imports a method only when that is chosen, so that the clock and the client load no solver.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, overload

from gateclock.clearing.commitment.problem import Central, Committed
from gateclock.clearing.coupled import clear_coupled
from gateclock.clearing.merit_order import Balanced, Shortfall, clear_by_zone
from gateclock.clearing.ramps import Ramps, with_ties_shared
from gateclock.clearing.spare import Spare
from gateclock.domain.book import Book, ClearingRules, Floats, Grid, Outcome
from gateclock.domain.orders import Order

if TYPE_CHECKING:
    from gateclock.clearing.blocks.search import Decided
    from gateclock.clearing.grid.terms import Terms


class SearchLimits(NamedTuple):
    """A round is one solve of the MILP. Unlike seconds, rounds are the same on every machine."""

    rounds: int = 200
    seconds: float = float("inf")
    limits_work: bool = True


class GivenSelection(NamedTuple):
    """The ratio at which each order was accepted, and the gap of the search that found them."""

    ratios: Floats
    gap: float


class Auction(NamedTuple):
    """Bids against bids. `terms` are the limits besides links. Ramps and plants need them."""

    book: Book
    links: Grid
    rules: ClearingRules
    terms: "Terms | None" = None
    orders: Sequence[Order] = ()
    search: SearchLimits | GivenSelection = SearchLimits()
    ramps: Ramps | None = None
    central: Central | None = None
    # A trader's forecast of an auction. It gives the same result sooner, without a Pyomo model.
    is_forecast: bool = False


class Imbalances(NamedTuple):
    """Offers against each zone's imbalance. Without `links`, each zone is balanced alone.

    A grid needs `shortfall` to price its nodes.
    """

    offers: Book
    imbalance_kw: list[int]
    rules: ClearingRules
    links: Grid | None = None
    terms: "Terms | None" = None
    shortfall: Shortfall | None = None


class Cleared(NamedTuple):
    """`book` has the steps of any orders after the plain ones."""

    book: Book
    outcome: Outcome
    decided: "Decided | None" = None
    committed: Committed | None = None


@overload
def clear(problem: Auction) -> Cleared: ...
@overload
def clear(problem: Imbalances) -> Balanced: ...
def clear(problem: Auction | Imbalances) -> Cleared | Balanced:
    """Uses the quickest method that keeps all of a problem's limits."""
    match problem:
        case Imbalances(offers, imbalance_kw, rules, None):
            return clear_by_zone(offers, imbalance_kw, rules)
        case Imbalances(offers, imbalance_kw, rules, Grid() as links, None):
            return clear_coupled(offers, imbalance_kw, Spare(links.kw_by_ends(0)), rules)
        case Imbalances(offers, imbalance_kw, rules, Grid() as links, terms, shortfall) if (
            terms and shortfall
        ):
            from gateclock.clearing.grid.balancing import balance_on_grid

            return balance_on_grid(offers, imbalance_kw, links, rules, terms, shortfall)
        case Auction(book, links, rules, terms, central=Central() as central) if terms:
            from gateclock.clearing.commitment.auction import clear_centrally

            outcome, committed = clear_centrally(book, links, rules, terms, central)
            return Cleared(book, outcome, committed=committed)
        case Auction(book, ramps=Ramps()):
            return Cleared(book, _within_ramps(problem))
        case Auction(book, links, rules, terms, []) if terms:
            from gateclock.clearing.grid.auction import clear_welfare

            return Cleared(book, clear_welfare(book, links, rules, terms))
        case Auction(book, links, rules, None, []):
            from gateclock.clearing.fast.auction import clear_book

            return Cleared(book, clear_book(book, links, rules, is_forecast=problem.is_forecast))
        case Auction(book, links, rules, None, orders, search):
            from gateclock.clearing.blocks.search import clear_with_orders, decide_as

            if isinstance(search, GivenSelection):
                decided = decide_as(book, orders, links, rules, *search)
            else:
                decided = clear_with_orders(book, orders, links, rules, *search)
            return Cleared(decided.book, decided.outcome, decided)
    raise ValueError("block and complex orders are cleared on links alone")


def _within_ramps(auction: Auction) -> Outcome:
    """The model needs the ramps only if the auction would pass them without."""
    book, links, rules, terms, _, _, ramps, *_ = auction
    assert terms and ramps
    limits = terms if terms.has_limits else None

    def clear_freely(steps: Book) -> Outcome:
        return clear(Auction(steps, links, rules, limits)).outcome

    free = clear_freely(book)
    if not ramps.passed(book, free.accepted_kw, links.periods, by_kw=0).any():
        return free
    from gateclock.clearing.grid.with_ramps import with_ramps

    best = clear(Auction(book, links, rules, with_ramps(terms, ramps, rules))).outcome
    return with_ties_shared(book, ramps, best, clear_freely)
