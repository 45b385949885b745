"""Asks a strategy for its bid. A user's own runs in a process of its own, which may hang or die."""

import json
import multiprocessing
import os
import random
import signal
import time
import traceback
from math import ceil
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from gateclock.domain.bid_rules import check_bids
from gateclock.domain.bids import Bid, first_error
from gateclock.domain.calendar import Gate
from gateclock.domain.scenario import Scenario
from gateclock.simulation.offers import Steps, within_rules
from gateclock.simulation.seeded import draw
from gateclock.simulation.strategies.catalog import BUILT_IN, build
from gateclock.simulation.strategies.outlook import Outlook


class StrategyResult(NamedTuple):
    """A bid and the strategy's new memory, or why there is neither."""

    bid: Bid | None = None
    memory: dict[str, Any] | None = None
    failure: str = ""


class StrategyCall:
    def __init__(self, scenario: Scenario, gate: Gate, outlook: Outlook) -> None:
        self._question = (scenario, gate, outlook)
        self._timeout_s = scenario.simulators.strategy_timeout_s
        # In lock-step the ledger must not hang on how busy the machine was.
        self._tries = 2 if scenario.lock_step else 1
        self._advice: StrategyResult | None = None
        if scenario.units[outlook.unit].strategy in BUILT_IN:
            self._advice = _ask(*self._question)
        else:
            self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("fork")
        self._answers, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=self._answer, args=(sender,))
        self._process.start()
        sender.close()
        self._deadline, self._tries = time.monotonic() + self._timeout_s, self._tries - 1

    def _answer(self, sender: Connection) -> None:
        scenario, gate, outlook = self._question
        # Ends it even if its parent is killed, and keeps its prints off a command's results.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(ceil(self._timeout_s) + 5)
        os.dup2(2, 1)
        random.seed(seed := int(draw(scenario.seed, outlook.unit, gate.auction) * 2**32))
        np.random.seed(seed)
        sender.send(_ask(*self._question))

    def advice(self, wait_s: float = 0) -> StrategyResult | None:
        """None while the strategy is still thinking."""
        if self._advice is not None:
            return self._advice
        if self._answers.poll(wait_s):
            try:
                self._advice = self._answers.recv()
            except (EOFError, OSError):
                self._advice = StrategyResult(failure="its process ended without an answer")
        elif time.monotonic() < self._deadline:
            return None
        self._process.kill()
        self._process.join()
        self._answers.close()
        if self._advice is None and self._tries:
            self._start()
        elif self._advice is None:
            self._advice = StrategyResult(
                failure=f"no answer within strategy_timeout_s, {self._timeout_s:g} s"
            )
        return self._advice


def _ask(scenario: Scenario, gate: Gate, outlook: Outlook) -> StrategyResult:
    try:
        answer = build(scenario, scenario.units[outlook.unit]).bid(outlook)
    except Exception as error:
        frames = [
            each
            for each in traceback.extract_tb(error.__traceback__)
            if each.filename in scenario.code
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
            scenario, Bid.model_validate(answer | {"auction": gate.auction, "unit": outlook.unit})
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


def _fitted(scenario: Scenario, bid: Bid) -> Bid:
    """Rounded and banded as the rules ask, unless that would hide a step that is out of range."""
    prices = scenario.prices
    if any(
        not (prices.floor <= price <= prices.cap and 0 <= mw <= 10**7)
        for _, price, mw in (*bid.sell, *bid.buy)
    ):
        return bid
    return bid.model_copy(
        update=within_rules(scenario, Steps(bid.sell, bid.buy), day_ahead=True)._asdict()
    )
