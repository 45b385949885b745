"""Asks a strategy for its bid, and checks what it answers."""

import json
import random
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from gateclock.bidders.offers import fit_steps, prices_on_tick
from gateclock.bidders.steps import Steps
from gateclock.bidders.strategies.catalog import FOR_ALL, bids_as_one, build
from gateclock.bidders.strategies.outlook import Outlook
from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Bid, first_error
from gateclock.domain.gate import Gate
from gateclock.domain.orders import ComplexOrder
from gateclock.domain.scenario import Scenario
from gateclock.own_code.classes import described, place_of
from gateclock.world.seeded import draw


class StrategyResult(NamedTuple):
    """A bid and the strategy's new memory, or why there is neither."""

    bid: Bid | None = None
    memory: dict[str, Any] | None = None
    failure: str = ""


# A gate, the outlooks of the units that one object bids for, and the market's method.
Question = tuple[Gate, list[Outlook], str]


def call_seeded(scenario: Scenario, question: Question) -> list[StrategyResult]:
    """In a process of its own, where the random numbers are the strategy's alone."""
    gate, outlooks, _ = question
    random.seed(seed := int(draw(scenario.seed, outlooks[0].unit, gate.auction) * 2**32))
    np.random.seed(seed)
    return call_strategy(scenario, question)


def call_strategy(scenario: Scenario, question: Question) -> list[StrategyResult]:
    """A result for each outlook."""
    gate, outlooks, method = question
    unit, by_unit = scenario.units[outlooks[0].unit], {seen.unit: seen for seen in outlooks}
    try:
        strategy = build(scenario, unit)
        if bids_as_one(scenario, unit, method):
            answers = getattr(strategy, method + FOR_ALL)(by_unit)
        else:
            answers = {outlooks[0].unit: getattr(strategy, method)(outlooks[0])}
    except Exception as error:
        failure = f"{place_of(error, scenario.code)}{described(error)}"[:1000]
        return [StrategyResult(failure=failure)] * len(outlooks)
    if not isinstance(answers, dict):
        failure = f"it returned {answers!r:.40}, and not a dict of bids by its units' names"
        return [StrategyResult(failure=failure)] * len(outlooks)
    if others := [name for name in answers if name not in by_unit]:
        failure = f"it bid for {others[0]!r:.60}, which is none of its units"
        return [StrategyResult(failure=failure)] * len(outlooks)
    return [_checked(scenario, gate, seen, answers.get(seen.unit, {})) for seen in outlooks]


def _checked(scenario: Scenario, gate: Gate, outlook: Outlook, answer: object) -> StrategyResult:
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
