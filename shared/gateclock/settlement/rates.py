"""Exact prices for many units, and the one place that rounds an amount of money."""

from fractions import Fraction
from math import gcd
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.errors import RunError
from gateclock.domain.journal import Posting, Postings
from gateclock.domain.money import KW_MINUTES_PER_MWH, divide, divide_all, largest, multiples
from gateclock.domain.scenario import Scenario

_MOST_AMOUNT = 2**63 - 1


class Rates(NamedTuple):
    """Prices per MWh, each a whole number of one `step`, such as the tick."""

    counts: Ints
    step: Fraction


def postings_for(scenario: Scenario, units: Ints, kw: Ints, rate: Rates | Fraction) -> Postings:
    """Each unit's owner gets its power over one cycle x its rate, rounded half away from zero."""
    if not isinstance(rate, Rates):
        rate = Rates(np.ones(len(units), dtype=np.int64), rate)
    energy, (counts, step) = kw * scenario.cycle_minutes, rate
    top, bottom = _minor_units(scenario, step)
    common = gcd(top * scenario.cycle_minutes, bottom)
    top, bottom = top * scenario.cycle_minutes // common, bottom // common
    if largest(kw) * largest(counts) * max(abs(top), 1) + bottom <= _MOST_AMOUNT:
        amount = divide_all(kw * counts * top, bottom)
    else:
        pairs = zip(kw.tolist(), counts.tolist(), strict=True)
        amounts = [_amount(power * count * top, bottom) for power, count in pairs]
        amount = np.array(amounts, dtype=np.int64)
    offset = np.zeros(len(units), dtype=np.int64)
    return Postings(units, amount, energy / KW_MINUTES_PER_MWH, multiples(counts, step), offset)


def posting_for(
    scenario: Scenario, account: str, unit: str, energy: int, rate: Fraction
) -> Posting:
    """The same for one account, and an energy in kW-minutes."""
    top, bottom = rate.as_integer_ratio()
    amount = _amount(energy * top * 10**scenario.decimals, bottom * KW_MINUTES_PER_MWH)
    return Posting(account, unit, amount, energy / KW_MINUTES_PER_MWH, top / bottom)


def _minor_units(scenario: Scenario, rate: Fraction) -> tuple[int, int]:
    """What a kW-minute costs at a rate, as a numerator and a denominator."""
    top, bottom = rate.as_integer_ratio()
    return top * 10**scenario.decimals, bottom * KW_MINUTES_PER_MWH


def _amount(top: int, bottom: int) -> int:
    if abs(amount := divide(top, bottom)) > _MOST_AMOUNT:
        raise RunError(
            f"a payment of {amount:.1e} minor units is more than the ledger holds; "
            "lower `currency_decimals`, or give prices in a larger currency"
        )
    return amount
