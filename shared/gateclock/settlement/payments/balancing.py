"""Activated balancing power, at the balancing price or at each offer's own."""

from collections.abc import Iterator

from gateclock.domain.journal import Entry
from gateclock.settlement.facts import Facts


def settle(facts: Facts) -> Iterator[Entry]:
    scenario = facts.scenario
    if scenario.balancing.pricing == "pay_as_bid":
        rule = "activation x offer price"
        moves = [
            (unit, kw, scenario.prices.from_ticks(offered))
            for unit, kw, offered in facts.balancing.activations
        ]
    else:
        rule = "activation x balancing price"
        moves = [
            (unit, kw, facts.balancing_price[scenario.members[unit].zone])
            for unit, kw in facts.balancing.activation_kw().items()
        ]
    for unit, kw, rate in moves:
        energy = kw * facts.cycle.minutes
        postings = facts.pay(scenario.members[unit], "operator:imbalance", energy, rate)
        yield facts.entry("balancing", rule, postings)
