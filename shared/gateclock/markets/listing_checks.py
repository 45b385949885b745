"""What must hold for the gates and the product of any kind of market, also of a new one."""

import re
from collections.abc import Iterator
from datetime import timedelta

from pydantic import ValidationError

from gateclock.domain.bids import first_error
from gateclock.domain.gate import ENERGY, REDISPATCH, RESERVE
from gateclock.markets.market import Market

_NAME = re.compile(r"[a-z][a-z0-9_]{0,31}")
# The kinds of entry that the ledger has already.
_TAKEN = frozenset(
    [
        "energy",
        "congestion",
        "rounding",
        "intraday",
        "reserve",
        "redispatch",
        "balancing",
        "imbalance",
        "capacity",
        "residual",
        "constrained_on",
        "cfd",
        "vesting",
        "tariff",
        "premium",
        "revenue_support",
    ]
)


def faults_of(market: Market) -> Iterator[str]:
    yield from _of_product(market)
    calendar, day_ahead = market.scenario.calendar, market.scenario.day_ahead
    for day in {*calendar.days[:2], calendar.days[-1]}:
        awarded_us = calendar.instant(day.date - timedelta(1), day_ahead.closes)
        for gate in market.gates(day):
            if gate.closes_us <= gate.opens_us:
                yield f"the gate of {gate.auction} must open before it closes"
            elif gate.closes_us > calendar.cycle(gate.cycles[0]).start_us:
                yield f"the gate of {gate.auction} must close by the start of its first cycle"
            elif gate.product.moves_energy and gate.opens_us < awarded_us:
                yield f"the gate of {gate.auction} must not open before the day-ahead gate closes"


def _of_product(market: Market) -> Iterator[str]:
    product = market.product
    if product in (ENERGY, RESERVE, REDISPATCH):
        return
    if not _NAME.fullmatch(product.name):
        yield f"{product.name!r} is no name for a product; use a-z, 0-9 and _, as in co2_permit"
    elif product.name in _TAKEN:
        yield f"the ledger has the kind {product.name!r} already; give the product another name"
    try:
        prices = market.scenario.prices_of(product)
    except ValidationError as error:
        yield f"the product's {first_error(error)}"
    else:
        if prices.floor >= prices.cap:
            yield "the product's floor must be below its cap"
