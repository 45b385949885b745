"""Amounts are exact at any size."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateclock.domain.errors import RunError
from gateclock.settlement.rates import Rates, postings_for
from markets import scenario

MARKET = scenario(cycle_minutes=5)


def amounts(kw, counts, step):
    rates = Rates(np.array(counts), step)
    return postings_for(MARKET, np.zeros(len(kw), int), np.array(kw), rates).amount.tolist()


@given(
    st.lists(st.tuples(st.integers(-(10**10), 10**10), st.integers(-(10**12), 10**12)), min_size=1),
    st.sampled_from([Fraction(1, 100), Fraction(3, 10**4), Fraction(10**19 + 1, 10**22)]),
)
def test_an_amount_is_the_exact_product_rounded_half_away_from_zero(rows, step):
    cents = [Fraction(kw, 1000) * Fraction(5, 60) * count * step * 100 for kw, count in rows]
    due = [int(abs(value) + Fraction(1, 2)) * (1 if value > 0 else -1) for value in cents]
    assert amounts(*zip(*rows, strict=True), step) == due


def test_half_a_cent_goes_away_from_zero():
    assert amounts([6000, -6000, 5999], [1, 1, 1], Fraction(1, 100)) == [1, -1, 0]


def test_an_amount_that_the_ledger_cannot_hold_is_refused():
    with pytest.raises(RunError, match="more than the ledger holds"):
        amounts([10**10], [10**12], Fraction(1))
