"""Exact prices for many units, and the one place that rounds an amount of money."""

from fractions import Fraction
from math import gcd
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.errors import RunError
from gateclock.domain.journal import Posting, Postings
from gateclock.domain.money import (
    KW_MINUTES_PER_MWH,
    Exact,
    divide,
    divide_all,
    largest,
    multiples,
    widened,
)
from gateclock.domain.scenario import Scenario

_MOST_AMOUNT = 2**63 - 1


class Rates(NamedTuple):
    """Prices per MWh, each a whole number of one `step`, such as the tick."""

    counts: Ints
    step: Fraction


def postings_for(scenario: Scenario, units: Ints, kw: Ints, rate: Rates | Exact) -> Postings:
    """Each unit's owner gets its power over one cycle x its rate, rounded half away from zero."""
    counts, step = rate if isinstance(rate, Rates) else (None, rate)
    # A kW over the cycle costs top / bottom minor units for each step.
    top, bottom = step.as_integer_ratio()
    shown = np.full(len(units), top / bottom) if counts is None else multiples(counts, step)
    top, bottom = top * 10**scenario.decimals * scenario.cycle_minutes, bottom * KW_MINUTES_PER_MWH
    common = gcd(top, bottom)
    top, bottom = top // common, bottom // common
    steps = kw if counts is None else widened(kw, largest(counts)) * counts
    if largest(steps) * max(abs(top), 1) + bottom <= _MOST_AMOUNT:
        amount = divide_all(steps.astype(np.int64, copy=False) * top, bottom)
    else:
        amount = np.array([_amount(n * top, bottom) for n in steps.tolist()], dtype=np.int64)
    quantity = kw * scenario.cycle_minutes / KW_MINUTES_PER_MWH
    return Postings(units, amount, quantity, shown, np.zeros(len(units), dtype=np.int64))


def posting_for(scenario: Scenario, account: str, unit: str, energy: int, rate: Exact) -> Posting:
    """The same for one account, and an energy in kW-minutes."""
    top, bottom = rate.as_integer_ratio()
    amount = _amount(energy * top * 10**scenario.decimals, bottom * KW_MINUTES_PER_MWH)
    return Posting(account, unit, amount, energy / KW_MINUTES_PER_MWH, top / bottom)


def _amount(top: int, bottom: int) -> int:
    if abs(amount := divide(top, bottom)) > _MOST_AMOUNT:
        raise RunError(
            f"a payment of {amount:.1e} minor units is more than the ledger holds; "
            "lower `currency_decimals`, or give prices in a larger currency"
        )
    return amount
