"""The capacity price: sellers get CAN x Qcan, and all buyers pay it by their metered energy."""

from collections.abc import Iterator
from fractions import Fraction

from gateclock.domain.journal import Entry, Posting
from gateclock.domain.money import KW_MINUTES_PER_MWH, split
from gateclock.settlement.facts import Facts


def settle(facts: Facts) -> Iterator[Entry]:
    capacity = facts.scenario.capacity
    if capacity is None or not facts.capacity_price:
        return
    if capacity.basis == "metered":
        basis, paid_on = "metered energy", facts.metered
    else:
        basis = "capacity schedule"
        paid_on = {
            unit: kw * facts.cycle.minutes for unit, kw in facts.schedule.capacity_kw.items()
        }
    sellers = facts.postings(
        {unit: energy for unit, energy in paid_on.items() if energy > 0}, facts.capacity_price
    )
    if sellers:
        postings = [*sellers, *_buyers(facts, sum(posting.amount for posting in sellers))]
        estimated = any(posting.unit not in facts.read_kw for posting in postings if posting.unit)
        rule = f"sellers: {basis} x CAN; buyers: that sum, shared by metered energy"
        yield facts.entry("capacity", rule, postings, ("estimated",) if estimated else ())


def _buyers(facts: Facts, total: int) -> Iterator[Posting]:
    bought = {unit: -energy for unit, energy in facts.metered.items() if energy < 0}
    if not bought:
        yield Posting("operator:imbalance", "", -total, 0.0, 0.0, offset=-total)
        return
    rate = Fraction(total * KW_MINUTES_PER_MWH, sum(bought.values()) * 10**facts.scenario.decimals)
    postings = facts.postings({unit: -energy for unit, energy in bought.items()}, rate)
    for posting, share in zip(postings, split(-total, list(bought.values())), strict=True):
        yield posting.making(share)
