"""The capacity price: sellers get CAN x Qcan, and all buyers pay it by their metered energy."""

import numpy as np

from gateclock.domain.journal import Posted
from gateclock.settlement.facts import Facts
from gateclock.settlement.sharing import paid_by_buyers


def settle(facts: Facts) -> list[Posted]:
    capacity = facts.scenario.capacity
    if capacity is None or not (price := facts.capacity_price):
        return []
    if capacity.basis == "metered":
        basis, kw = "metered energy", facts.metered_kw
    else:
        assert facts.schedule.capacity_kw is not None
        available_kw = facts.inputs.telemetry.available_kw
        basis, kw = "capacity schedule", np.minimum(facts.schedule.capacity_kw, available_kw)
    return paid_by_buyers(facts, "capacity", f"{basis} x CAN", facts.pay(kw, price, kw > 0))
