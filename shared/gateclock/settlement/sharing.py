"""Costs that the buyers share by their metered energy."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from gateclock.domain.journal import Entry, Posting
from gateclock.domain.money import KW_MINUTES_PER_MWH, split
from gateclock.settlement.facts import Facts


def paid_by_buyers(facts: Facts, kind: str, rule: str, sellers: Sequence[Posting]) -> Entry:
    """`rule` says what the sellers get. If nobody consumed, `operator:imbalance` pays."""
    postings = [*sellers, *_buyers(facts, sum(posting.amount for posting in sellers))]
    estimated = any(posting.unit not in facts.read_kw for posting in postings if posting.unit)
    rule = f"sellers: {rule}; buyers: that sum, shared by metered energy"
    return facts.entry(kind, rule, postings, ("estimated",) if estimated else ())


def _buyers(facts: Facts, total: int) -> Iterator[Posting]:
    bought = {unit: -energy for unit, energy in facts.metered.items() if energy < 0}
    if not bought:
        yield Posting("operator:imbalance", "", -total, 0.0, 0.0, offset=-total)
        return
    rate = Fraction(total * KW_MINUTES_PER_MWH, sum(bought.values()) * 10**facts.scenario.decimals)
    postings = facts.postings({unit: -energy for unit, energy in bought.items()}, rate)
    for posting, share in zip(postings, split(-total, list(bought.values())), strict=True):
        yield posting.making(share)
