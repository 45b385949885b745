"""Whether a recorded result is as good as the one that the solver gives today."""

import numpy as np

from gateclock.clearing.awards import injections
from gateclock.clearing.grid.terms import Terms
from gateclock.domain.book import Book, Grid, Ints, Outcome, Status
from gateclock.domain.money import KW_PER_MW

# What rounding to whole kW can move.
_SLACK_KW = 20


def is_as_good(
    book: Book,
    grid: Grid,
    terms: Terms,
    recorded: Outcome,
    best: Outcome,
    *,
    has_ramps: bool = False,
) -> bool:
    """It balances within the limits, reaches the same welfare, and its prices support it."""
    sign, price = np.where(book.sell, 1, -1), recorded.price
    injection_kw = injections(book, grid, recorded)
    if (recorded.flow_kw < 0).any() or (recorded.flow_kw > grid.kw).any():
        return False
    for period, own_kw in zip(terms.periods, injection_kw, strict=True):
        passed = terms.limits.broken(own_kw / KW_PER_MW, period, (), _SLACK_KW / KW_PER_MW)
        if passed or np.bincount(terms.limits.island, own_kw).any():
            return False
    slack = _SLACK_KW * grid.periods * (1 + float(np.ptp(best.dual)))
    if (
        abs(float((sign * book.price).astype(float) @ (recorded.accepted_kw - best.accepted_kw)))
        > slack
    ):
        return False
    # Ramps can hold a step at a loss, so there the prices must be the same but for rounding.
    if has_ramps:
        return bool((np.abs(price - best.price) <= 1).all())
    return _supports(book, recorded, sign) and _rent_fits(recorded, injection_kw, grid, terms)


def _supports(book: Book, outcome: Outcome, sign: Ints) -> bool:
    priced = outcome.status[book.period, book.zone] != Status.NO_TRADE
    gain = sign * (outcome.price[book.period, book.zone] - book.price) * priced
    left_out = (gain > 1) & (book.kw - outcome.accepted_kw > _SLACK_KW)
    return not (left_out | ((gain < -1) & (outcome.accepted_kw > _SLACK_KW))).any()


def _rent_fits(outcome: Outcome, injection_kw: Ints, grid: Grid, terms: Terms) -> bool:
    """The rent is the sum of shadow price times limit. Phase shifts would add a term."""
    if terms.limits.has_shifts:
        return True
    spread = outcome.price[:, grid.target] - outcome.price[:, grid.source]
    rent = (spread * outcome.flow_kw).sum(dtype=float) - (outcome.price * injection_kw).sum(
        dtype=float
    )
    due = sum(limit.shadow_price / terms.tick * limit.limit_kw for limit in outcome.binding)
    return bool(
        abs(rent - due) <= np.abs(injection_kw).sum() + outcome.flow_kw.sum() + 1e-4 * abs(due)
    )
