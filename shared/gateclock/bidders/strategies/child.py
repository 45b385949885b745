"""The process in which one unit's own strategy runs, since a user's code may hang or die.

It is forked directly: `multiprocessing` lets no worker of a pool have children.
"""

import os
import random
import signal
import sys
import time
from contextlib import suppress
from math import ceil
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn
from weakref import WeakSet

import numpy as np

from gateclock.bidders.strategies.call import StrategyResult, call_strategy
from gateclock.bidders.strategies.outlook import Outlook
from gateclock.domain.gate import Gate
from gateclock.domain.scenario import Scenario
from gateclock.world.seeded import draw

# A child ends when its parent's end of the pipe closes, so no later child may keep a copy of it.
_PARENT_ENDS: WeakSet[Connection] = WeakSet()


class StrategyProcess:
    """It starts with the first question, and again after it hung or died."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._timeout_s = scenario.simulators.strategy_timeout_s
        self._pid = 0

    def ask(self, gate: Gate, outlook: Outlook, method: str) -> None:
        self._question = (gate, outlook, method)
        # In lock-step the ledger must not hang on how busy the machine was.
        self._tries = 2 if self._scenario.lock_step else 1
        self._send()

    def answer(self, wait_s: float) -> StrategyResult | None:
        """None while the strategy is still running."""
        try:
            if self._pipe.poll(wait_s):
                result: StrategyResult = self._pipe.recv()
                return result
            if time.monotonic() < self._deadline:
                return None
            failure = f"no answer within strategy_timeout_s, {self._timeout_s:g} s"
        except (EOFError, OSError):
            failure = "its process ended without an answer"
        self.close()
        if not self._tries:
            return StrategyResult(failure=failure)
        self._send()
        return None

    def close(self) -> None:
        if self._pid:
            self._pipe.close()
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)
            self._pid = 0

    def _send(self) -> None:
        # Between questions there is something to read only if the child has died.
        if self._pid and self._pipe.poll():
            self.close()
        if not self._pid:
            self._fork()
        self._deadline, self._tries = time.monotonic() + self._timeout_s, self._tries - 1
        with suppress(OSError):  # `answer` finds that it has died.
            self._pipe.send(self._question)

    def _fork(self) -> None:
        self._pipe, childs_end = Pipe()
        _PARENT_ENDS.add(self._pipe)
        sys.stdout.flush()
        sys.stderr.flush()
        self._pid = os.fork()
        if not self._pid:
            try:
                _serve(self._scenario, childs_end)
            finally:
                os._exit(0)
        childs_end.close()


def _serve(scenario: Scenario, pipe: Connection) -> NoReturn:
    for parents_end in list(_PARENT_ENDS):
        parents_end.close()
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    os.dup2(2, 1)  # Keeps its prints off a command's results.
    while True:
        gate, outlook, method = pipe.recv()
        # Ends a strategy that hangs even if its parent is killed.
        signal.alarm(ceil(scenario.simulators.strategy_timeout_s) + 5)
        random.seed(seed := int(draw(scenario.seed, outlook.unit, gate.auction) * 2**32))
        np.random.seed(seed)
        result = call_strategy(scenario, gate, outlook, method)
        signal.alarm(0)
        sys.stdout.flush()
        pipe.send(result)
