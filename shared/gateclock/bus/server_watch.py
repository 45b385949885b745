"""Notices when a run's server is no longer the one that it was.

After a failover, or a start from a snapshot, the server may lack its last writes. Its *history* is
then another, and what a process remembers of the run may never have happened. Each new connection
finds that out before it is used.
"""

import re
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import redis

from gateclock.bus.connection import PassingError, require_loaded
from gateclock.bus.scripts import source
from gateclock.bus.state import View

# Two servers' clocks differ if they do by this much more than the readings' own error.
_LEAST_SKEW_US = 50_000
_READING_HOLDS_S = 300


class ClockReading(NamedTuple):
    """How far the server's clock is ahead of this process's monotonic one."""

    ahead_us: int
    error_us: int
    taken: float

    @classmethod
    def of(cls, wall_us: int, asked: float) -> "ClockReading":
        now = time.monotonic()
        return cls(wall_us - round((asked + now) * 500_000), round((now - asked) * 500_000), now)

    def skew_us(self, before: "ClockReading") -> int:
        skew_us = self.ahead_us - before.ahead_us
        certain = abs(skew_us) > _LEAST_SKEW_US + self.error_us + before.error_us
        return skew_us if certain and self.taken - before.taken < _READING_HOLDS_S else 0


class Reached(NamedTuple):
    """What a process knows that a server had come to.

    `writes` is the sum of two counts that only rise: accepted bids, and waits for replicas.
    """

    server: str = ""
    writes: int = 0
    market_us: int = 0


class ServerWatch:
    def __init__(self, state_key: str) -> None:
        self.reached, self.wait_replicas = Reached(), 0
        self.history: str | None = None
        self.clock = ClockReading(0, 0, -_READING_HOLDS_S)
        self.on_new_history: list[Callable[[], object]] = []
        self._key = state_key

    @property
    def server(self) -> str:
        return self.reached.server

    def on_connect(self, connection: Any) -> None:
        connection.on_connect()
        self.check(connection)

    def check(self, connection: Any) -> None:
        info = _info(connection)
        server = info.get("run_id", "")
        # Read first, as another thread may confirm a later write meanwhile.
        reached = self.reached
        fields = ("status", "server", "serial", "accepted", "history", "wait_replicas")
        status, stored, serial, accepted, *settings = _ask(connection, "HMGET", self._key, *fields)
        same = (stored or b"").decode() == server and reached.server in ("", server)
        if status and not (same and reached.writes <= int(serial or 0) + int(accepted or 0)):
            settings = self._enter(connection, info, reached) or settings
            self.reached = Reached(server)
        elif reached.server != server:
            self.reached = reached._replace(server=server)
        if status:
            self._note((settings[0] or b"").decode(), int(settings[1] or 0))

    def saw(self, view: View, asked: float) -> None:
        """A proxy may keep a connection open while the server behind it changes."""
        if view.fields.get("server", "") == self.server:
            self.clock = ClockReading.of(view.wall_us, asked)
            # With replicas, a write counts only once one has it.
            writes = (
                0 if view.count("wait_replicas") else view.count("serial") + view.count("accepted")
            )
            self.advance(Reached(view.fields.get("server", ""), writes, view.market_us))
        self._note(view.fields.get("history", ""), view.count("wait_replicas"))

    def advance(self, to: Reached) -> None:
        server, writes, market_us = self.reached
        if to.server == server:
            self.reached = Reached(server, max(writes, to.writes), max(market_us, to.market_us))

    def _note(self, history: str, wait_replicas: int) -> None:
        before, self.history, self.wait_replicas = self.history, history, wait_replicas
        if before not in (None, history):
            for call in self.on_new_history:
                call()

    def _enter(self, connection: Any, info: dict[str, str], reached: Reached) -> Any:
        origin, asked = _origin(connection, info), time.monotonic()
        seconds, microseconds = map(int, _ask(connection, "TIME"))
        skew_us = ClockReading.of(seconds * 10**6 + microseconds, asked).skew_us(self.clock)
        arguments = (info.get("run_id", ""), origin, skew_us, *reached)
        try:
            return _ask(connection, "EVAL", source("enter"), 1, self._key, *arguments)
        except PassingError:
            # On a full disk the server takes no write, and must still be able to say so.
            if origin != "log":
                raise
        return None


def _origin(connection: Any, info: dict[str, str]) -> str:
    """Where the server has its data from: a `primary`, a `log` of every write, or a `snapshot`."""
    if info.get("role") == "slave":
        raise PassingError("READONLY the server is a replica, not the primary")
    if info.get("master_replid2", "").strip("0"):
        return "primary"
    try:
        synced = _ask(connection, "CONFIG", "GET", "appendfsync")[1:] == [b"always"]
    except redis.ResponseError:
        synced = False
    return "log" if synced and info.get("aof_enabled") == "1" else "snapshot"


def _info(connection: Any) -> dict[str, str]:
    try:
        text = _ask(connection, "INFO", "server", "replication", "persistence").decode()
    except redis.ResponseError:
        return {}
    info = dict(re.findall(r"^(\w+):(\S*)", text, re.MULTILINE))
    require_loaded(info)
    return info


def _ask(connection: Any, *command: str | int) -> Any:
    connection.send_command(*command)
    return connection.read_response(disconnect_on_error=False)
