"""Costs that the buyers share by their metered energy."""

from fractions import Fraction

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.journal import Entries, Label, Posted, Posting, Postings
from gateclock.domain.money import KW_MINUTES_PER_MWH, split
from gateclock.settlement.facts import ESTIMATED, Facts


def paid_by_buyers(facts: Facts, kind: str, rule: str, sellers: Postings) -> list[Posted]:
    """One entry, if there is a seller. `rule` says what the sellers get.

    If nobody consumed, `operator:imbalance` pays.
    """
    if not len(sellers.unit):
        return []
    rule = f"sellers: {rule}; buyers: that sum, shared by metered energy"
    total, has_buyers = sellers.total(), (facts.metered_kw < 0).any()
    postings = sellers.joined(shares_of(facts, total, facts.metered_kw)) if has_buyers else sellers
    flags = () if facts.all_read or facts.is_read[postings.unit].all() else ESTIMATED
    if has_buyers:
        return [Entries(kind, facts.cycle.index, postings, None, [Label(rule, flags)])]
    rest = Posting("operator:imbalance", "", -total, 0.0, 0.0, offset=-total)
    return [facts.entry(kind, rule, [*sellers.rows(facts.fleet), rest], flags)]


def shares_of(facts: Facts, total: int, kw: Ints) -> Postings:
    """The units whose power is negative pay a total, each in proportion to it."""
    bought_kw = (-kw[kw < 0]).tolist()
    energy = sum(bought_kw) * facts.cycle.minutes
    rate = Fraction(total * KW_MINUTES_PER_MWH, energy * 10**facts.scenario.decimals)
    return facts.pay(kw, rate, kw < 0).making(np.array(split(-total, bought_kw)))
