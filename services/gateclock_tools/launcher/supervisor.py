"""Child processes that are restarted when they die, and that never outlive the launcher."""

import re
import subprocess
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gateclock.domain.errors import RunError
from gateclock_services.names import START_AFRESH, WORKERS
from gateclock_tools.launcher.process import Process

# Waits for the launcher's end of its input to close, however that came about, and then ends its
# own process group, which holds the launcher's children and nothing else.
_REAPER = 'trap "" HUP INT TERM; read _; rm -rf "$0"; kill -KILL 0'
_MOST_CRASHES, _CRASH_WINDOW_S = 5, 60
_EXCUSED_PAUSE_S = 0.5


@dataclass
class Child:
    name: str
    spawn: Callable[[], Process]
    process: Process
    beats: bool
    address: str
    # It is given the seconds since the death.
    may_restart: Callable[[float], bool]
    dead_since: float | None = None
    started: float = field(default_factory=time.monotonic)
    crashes: deque[float] = field(default_factory=lambda: deque(maxlen=_MOST_CRASHES))
    restarts: int = 0
    last_death: "Death | None" = None

    @property
    def service(self) -> str:
        """The child's service, which is its name without a number such as in `participants-0`."""
        return re.sub(r"-\d+$", "", self.name)

    @property
    def takes_jobs(self) -> bool:
        return self.service in WORKERS


class Death(NamedTuple):
    """A service that asked to start `afresh` has not failed."""

    name: str
    pid: int
    ending: str
    at_us: int
    afresh: bool = False

    def __str__(self) -> str:
        return f"{self.name} {self.ending}, and is restarted"


class Supervisor:
    """Keeps the child processes alive, and removes the private folder `scratch` when they go."""

    def __init__(self, logs: Path, scratch: Path) -> None:
        self.children: dict[str, Child] = {}
        self._logs, self._scratch = logs, scratch
        logs.mkdir(exist_ok=True)
        self._reaper = self._start_reaper(0)
        self._group = self._reaper.pid

    def _start_reaper(self, group: int) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            ["sh", "-c", _REAPER, str(self._scratch)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=group,
        )

    def start(
        self,
        name: str,
        command: Sequence[str] | Callable[[], Sequence[str]],
        variables: Mapping[str, str] | None = None,
        *,
        beats: bool = False,
        address: str = "",
        may_restart: Callable[[float], bool] = lambda _: True,
    ) -> None:
        """Start a child, which is expected to have a heartbeat on the bus if it `beats`."""

        def spawn() -> Process:
            words = command() if callable(command) else command
            return Process(words, variables or {}, self._logs / f"{name}.log", self._group)

        self.children[name] = Child(name, spawn, spawn(), beats, address, may_restart)

    def restart_dead(self, *, services: bool = True, excused: bool = False) -> Iterator[Death]:
        """Restart whatever has died, and say so.

        A child that keeps failing fails the run, unless failures are `excused` just now.
        """
        self._restart_reaper()
        now = time.monotonic()
        for child in self.children.values():
            if (code := child.process.poll()) is None or (child.beats and not services):
                continue
            child.dead_since = child.dead_since or now
            if excused and now - child.started < _EXCUSED_PAUSE_S:
                continue
            if not child.may_restart(now - child.dead_since):
                continue
            afresh = child.beats and code == START_AFRESH
            if code >= 0 and not (afresh or excused):
                self._count_crash(child)
            ending = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
            at_us = round((time.time() - now + child.dead_since) * 10**6)
            death = Death(child.name, child.process.pid, ending, at_us, afresh)
            child.process, child.started, child.dead_since = child.spawn(), time.monotonic(), None
            if not afresh:
                child.last_death = death
                child.restarts += 1
            yield death

    def _count_crash(self, child: Child) -> None:
        child.crashes.append(now := time.monotonic())
        if len(child.crashes) == _MOST_CRASHES and now - child.crashes[0] < _CRASH_WINDOW_S:
            raise RunError(f"{child.name} keeps failing: {self.last_log_line(child.name)}")

    def _restart_reaper(self) -> None:
        if self._reaper.poll() is None:
            return
        self._close_reaper()
        try:
            self._reaper = self._start_reaper(self._group)
        except PermissionError:  # Nobody is left in the group.
            self._reaper = self._start_reaper(0)
            self._group = self._reaper.pid

    def last_log_line(self, name: str) -> str:
        log = self._logs / f"{name}.log"
        lines = log.read_text("utf-8", "replace").strip().splitlines() or ["it logged nothing"]
        return f"{lines[-1]} (see {log})"

    def _close_reaper(self) -> None:
        if self._reaper.stdin:
            with suppress(OSError):
                self._reaper.stdin.close()
        self._reaper.wait()

    def end(self, *names: str) -> None:
        """Kill the named children outright, as every acknowledged write is already on disk."""
        ending = [self.children.pop(name).process for name in names]
        for process in ending:
            process.kill()
        for process in ending:
            process.wait()

    def close(self) -> None:
        self.end(*self.children)
        self._close_reaper()
