"""The capacity price: sellers get CAN x Qcan, and all buyers pay it by their metered energy."""

from collections.abc import Iterator

from gateclock.domain.journal import Entry
from gateclock.settlement.facts import Facts
from gateclock.settlement.sharing import paid_by_buyers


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
        yield paid_by_buyers(facts, "capacity", f"{basis} x CAN", sellers)
