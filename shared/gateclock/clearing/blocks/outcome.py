"""A search among block and complex orders, as it is published."""

from typing import TYPE_CHECKING

from gateclock.domain.orders import Scale
from gateclock.domain.results import OrderResult, Search

if TYPE_CHECKING:
    from gateclock.clearing.blocks.search import Decided


def describe(decided: "Decided", units: list[str], scale: Scale) -> Search:
    orders = [
        OrderResult(
            units[order.unit],
            order.id,
            "block" if order.block else "complex",
            "sell" if order.sell else "buy",
            ratio,
            status,
            float(surplus * scale.currency),
        )
        for order, ratio, status, surplus in decided.verdicts
    ]
    return Search(
        orders=orders, stopped=decided.stopped, gap=round(decided.gap * float(scale.currency), 2)
    )
