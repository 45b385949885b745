"""Asks a strategy for its bid, and checks what it answers."""

import json
import traceback
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from gateclock.bidders.offers import fit_steps, prices_on_tick
from gateclock.bidders.steps import Steps
from gateclock.bidders.strategies.catalog import build
from gateclock.bidders.strategies.outlook import Outlook
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Bid, first_error
from gateclock.domain.gate import Gate
from gateclock.domain.orders import ComplexOrder
from gateclock.domain.scenario import Scenario


class StrategyResult(NamedTuple):
    """A bid and the strategy's new memory, or why there is neither."""

    bid: Bid | None = None
    memory: dict[str, Any] | None = None
    failure: str = ""


def call_strategy(scenario: Scenario, gate: Gate, outlook: Outlook, method: str) -> StrategyResult:
    try:
        answer = getattr(build(scenario, scenario.units[outlook.unit]), method)(outlook)
    except Exception as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename in scenario.code
        ]
        where = f"{frames[-1].filename}, line {frames[-1].lineno}: " if frames else ""
        return StrategyResult(failure=f"{where}{type(error).__name__}: {error}"[:1000])
    try:
        memory = json.loads(json.dumps(outlook.memory, allow_nan=False, default=_plain))
    except (TypeError, ValueError, RecursionError) as error:
        return StrategyResult(failure=f"its `memory` must fit JSON: {error}")
    if not isinstance(answer, dict):
        return StrategyResult(
            failure=f'it returned {answer!r:.40}, and not a dict such as {{"sell": steps}}'
        )
    try:
        bid = _fitted(
            scenario,
            gate,
            Bid.model_validate(answer | {"auction": gate.auction, "unit": outlook.unit}),
        )
    except ValidationError as error:
        return StrategyResult(failure=f"it returned no valid bid: {first_error(error)}")
    if problem := check_bids(scenario, gate, [bid]).problems.get(0):
        return StrategyResult(failure=f"its bid breaks a rule: {problem}")
    return StrategyResult(bid, memory)


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}")


def _fitted(scenario: Scenario, gate: Gate, bid: Bid) -> Bid:
    """Rounded and banded as the rules ask, unless that would hide a step that is out of range."""
    prices = scenario.prices_of(gate.product)
    steps = (*bid.sell, *bid.buy, *(step for order in bid.orders for step in order.steps))
    if any(
        not (prices.floor <= price <= prices.cap and 0 <= mw <= 10**7) for _, price, mw in steps
    ):
        return bid

    def on_tick(wanted: list[float]) -> list[float]:
        return list(prices_on_tick(prices, np.array(wanted, dtype=float)).tolist())

    def with_steps_on_tick(order: ComplexOrder) -> ComplexOrder:
        periods, wanted, mws = zip(*order.steps, strict=True)
        rounded = list(zip(periods, on_tick(list(wanted)), mws, strict=True))
        return order.model_copy(update={"steps": rounded})

    orders = {
        "blocks": [
            block.model_copy(update={"price": on_tick([block.price])[0]}) for block in bid.blocks
        ],
        "complex": list(map(with_steps_on_tick, bid.complex)),
    }
    plain = fit_steps(prices, gate.rules, Steps(bid.sell, bid.buy))
    return bid.model_copy(update=plain._asdict() | orders)
