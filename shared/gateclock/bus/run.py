"""A run's place on a Redis server. All its keys but RQ's start with `gateclock:RUN:`."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from importlib.resources import files
from typing import Any, Protocol

import hiredis
import redis

from gateclock.bus.connection import OUTAGES, TIMEOUT_S, Connection, connect
from gateclock.bus.state import View
from gateclock.domain.errors import RunError
from gateclock.domain.scenario import Scenario
from gateclock.engine.timetable import Timetable

# The version of the keys, scripts and messages. A run gets the lowest that has all the keys which
# its scenario sets, so that older clients can still join it.
VERSION = 3
# RQ has one prefix for all runs, and each queue, job and worker there starts with its run's id.
RQ_PREFIX = "gateclock:rq"
_LONGEST_WAIT_S = 0.25


class RunGone(RunError):
    """The run's keys are no longer on the server."""


class Wait(Protocol):
    def __call__(self, seconds: float = ...) -> None: ...


@cache
def _source(name: str) -> str:
    folder = files("gateclock.bus") / "lua"
    flags, _, body = (folder / f"{name}.lua").read_text("utf-8").partition("\n")
    return "\n".join((flags, (folder / "prelude.lua").read_text("utf-8"), body))


class _Wakeups:
    def __init__(self, listener: Any) -> None:
        self._listener = listener
        self._heard = time.monotonic()
        self._asked = False

    def wait(self, seconds: float = _LONGEST_WAIT_S) -> None:
        message = self._listener.get_message(timeout=max(0.0, min(seconds, _LONGEST_WAIT_S)))
        while message:
            self._heard, self._asked = time.monotonic(), False
            message = self._listener.get_message()
        # A connection that has silently died would leave the service polling for ever.
        if (quiet_s := time.monotonic() - self._heard) > TIMEOUT_S and self._asked:
            raise redis.TimeoutError("the server does not answer a ping")
        if quiet_s > 1 and not self._asked:
            self._listener.ping()
            self._heard, self._asked = time.monotonic(), True


class Bus:
    """A connection to one run."""

    def __init__(self, url: str, run: str, connection: Connection | None = None) -> None:
        self.url = url
        self.run = run
        self.redis: Any = connection or connect(url)
        self._scripts: dict[str, Any] = {}

    def key(self, name: str) -> str:
        return f"gateclock:{self.run}:{name}"

    def _script(self, name: str) -> Any:
        if name not in self._scripts:
            self._scripts[name] = self.redis.register_script(_source(name))
        return self._scripts[name]

    def call(self, script: str, *arguments: str | bytes | int | float) -> Any:
        try:
            return self._script(script)([self.key("state")], arguments)
        except redis.ResponseError as error:
            if "NORUN" in str(error):
                raise RunGone(f"the run {self.run} is not on this Redis server") from None
            raise

    def call_meanwhile(
        self, script: str, arguments: Sequence[str | bytes | int], meanwhile: Callable[[], object]
    ) -> Any:
        """As `call`, for a script that may be repeated, with other work during the wait."""
        pool, sha = self.redis.connection_pool, self._script(script).sha
        connection = pool.get_connection()
        try:
            # redis-py would first look at each argument in Python, which is slow.
            command = hiredis.pack_command(("EVALSHA", sha, 1, self.key("state"), *arguments))
            connection.send_packed_command([command])
            try:
                meanwhile()
            except BaseException:
                connection.disconnect()  # Its reply must not be taken for the next command's.
                raise
            return connection.read_response()
        except OUTAGES:
            raise
        except redis.ResponseError:
            # Such as a server that does not know the script yet.
            return self.call(script, *arguments)
        finally:
            pool.release(connection)

    def view(self) -> View:
        return View.parse(self.call("view"))

    @cached_property
    def scenario(self) -> Scenario:
        version = self.view().count("version")
        if version > VERSION:
            raise RunError(f"the run {self.run} was started by a newer gateclock; upgrade this one")
        return Scenario.model_validate_json(self.redis.get(self.key("scenario")))

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(self.scenario)

    @contextmanager
    def wakeups(self, name: str) -> Iterator[Wait]:
        """A wait that ends when the service was notified since the last one, or after a short time.

        The timeout is kept on this side: a server ends a blocking read up to 100 ms late.
        """
        with self.redis.pubsub(ignore_subscribe_messages=True) as listener:
            listener.subscribe(self.key(f"bell:{name}"))

            yield _Wakeups(listener).wait

    def close(self) -> None:
        self.redis.close()
