"""Notices that a sweep's runs wait with no worker to take them."""

import time
from collections.abc import Callable

from gateclock.sweeps.processes import LocalProcesses

_WARN_AFTER_S = 10
_REPLACE_AFTER_S = 60
_REMEDY = "start one with `gateclock service sweep --redis URL`"


class Attendance:
    """Warns once for each spell without workers, and replaces the sweep's own if it lasts."""

    def __init__(self, processes: LocalProcesses, warn: Callable[[str], None]) -> None:
        self._processes, self._warn = processes, warn
        self._since = time.monotonic()
        self._any_joined = self._warned = False

    def note(self, workers: int, *, server_away: bool) -> None:
        if workers or server_away:
            self._since, self._warned = time.monotonic(), False
            self._any_joined |= bool(workers)
            return
        waited_s = time.monotonic() - self._since
        if not (self._any_joined or self._processes.has_workers):
            self._warn_once(f"no worker has joined yet; {_REMEDY}")
        elif waited_s > _WARN_AFTER_S:
            replacing = f"this sweep's own are replaced after {_REPLACE_AFTER_S} s"
            remedy = replacing if self._processes.has_workers else _REMEDY
            self._warn_once(f"runs are waiting, and no worker answers; {remedy}")
        if waited_s > _REPLACE_AFTER_S:
            self._since = time.monotonic()
            self._processes.end_workers()

    def _warn_once(self, text: str) -> None:
        if not self._warned:
            self._warned = True
            self._warn(text)
