"""The process in which a user's own code runs, since that may hang or die.

It is forked directly: `multiprocessing` lets no worker of a pool have children.
"""

import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from math import ceil
from multiprocessing.connection import Connection, Pipe
from typing import Generic, NoReturn, TypeVar
from weakref import WeakSet

# A child ends when its parent's end of the pipe closes, so no later child may keep a copy of it.
_PARENT_ENDS: WeakSet[Connection] = WeakSet()


Q = TypeVar("Q")
A = TypeVar("A")


class OwnProcess(Generic[Q, A]):
    """It starts with the first question, and again after it hung or died."""

    def __init__(self, call: Callable[[Q], A], tries: int) -> None:
        self._call, self._most_tries, self._pid = call, tries, 0

    def ask(self, question: Q, timeout_s: float, if_late: str) -> None:
        self._question, self._timeout_s, self._if_late = question, timeout_s, if_late
        self._tries = self._most_tries
        self._send()

    def answer(self, wait_s: float) -> A | str | None:
        """None while the code is still running, and text if its process gave no answer."""
        try:
            if self._pipe.poll(wait_s):
                result: A = self._pipe.recv()
                return result
            if time.monotonic() < self._deadline:
                return None
            failure = self._if_late
        except (EOFError, OSError):
            failure = "its process ended without an answer"
        self.close()
        if not self._tries:
            return failure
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
            self._pipe.send((self._question, self._timeout_s))

    def _fork(self) -> None:
        self._pipe, childs_end = Pipe()
        _PARENT_ENDS.add(self._pipe)
        sys.stdout.flush()
        sys.stderr.flush()
        self._pid = os.fork()
        if not self._pid:
            try:
                _serve(self._call, childs_end)
            finally:
                os._exit(0)
        childs_end.close()


def _serve(call: Callable[[Q], A], pipe: Connection) -> NoReturn:
    for parents_end in list(_PARENT_ENDS):
        parents_end.close()
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    os.dup2(2, 1)  # Keeps its prints off a command's results.
    while True:
        question, timeout_s = pipe.recv()
        # Ends code that hangs even if the parent is killed.
        signal.alarm(ceil(timeout_s) + 5)
        result = call(question)
        signal.alarm(0)
        sys.stdout.flush()
        pipe.send(result)
