"""Costs that the buyers share by their metered energy."""

from fractions import Fraction

import numpy as np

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
    total, buyers = sellers.total(), facts.metered_kw < 0
    bought_kw = (-facts.metered_kw[buyers]).tolist()
    postings = sellers
    if bought_kw:
        energy = sum(bought_kw) * facts.cycle.minutes
        rate = Fraction(total * KW_MINUTES_PER_MWH, energy * 10**facts.scenario.decimals)
        shares = facts.pay(facts.metered_kw, rate, buyers).making(
            np.array(split(-total, bought_kw))
        )
        postings = sellers.joined(shares)
    flags = () if facts.all_read or facts.is_read[postings.unit].all() else ESTIMATED
    if bought_kw:
        return [Entries(kind, facts.cycle.index, postings, None, [Label(rule, flags)])]
    rest = Posting("operator:imbalance", "", -total, 0.0, 0.0, offset=-total)
    return [facts.entry(kind, rule, [*sellers.rows(facts.fleet), rest], flags)]
