"""A run's place on a Redis server. All its keys but RQ's start with `gateclock:RUN:`."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, Protocol, TypeVar

import redis
from redis.exceptions import NoScriptError

from gateclock.bus.connection import (
    TIMEOUT_S,
    connect,
    drop_connections,
    packed,
    sentinels_of,
)
from gateclock.bus.replicas import WAIT_S, Confirmation, NotReplicated, replicas_keeping_up
from gateclock.bus.scripts import source
from gateclock.bus.server_watch import Reached, ServerWatch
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
# A process that only sends bids looks at the run this often, as `resume` may change its settings.
_LOOK_EVERY_S = 1

T = TypeVar("T")


class RunGone(RunError):
    """The run's keys are no longer on the server."""


class Wait(Protocol):
    def __call__(self, seconds: float = ...) -> None: ...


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

    def __init__(self, url: str, run: str) -> None:
        self.url = url
        self.run = run
        self.watch = ServerWatch(self.key("state"))
        self.redis: Any = connect(url, on_connect=self.watch.on_connect)
        self.watch.on_new_history.append(partial(drop_connections, self.redis))
        self._scripts: dict[str, Any] = {}

    def key(self, name: str) -> str:
        return f"gateclock:{self.run}:{name}"

    def _script(self, name: str) -> Any:
        if name not in self._scripts:
            self._scripts[name] = self.redis.register_script(source(name))
        return self._scripts[name]

    def call(self, script: str, *arguments: str | bytes | int | float) -> Any:
        with self._on_its_server():
            return self._script(script)([self.key("state")], arguments)

    def call_confirmed(
        self, script: str, arguments: Sequence[str | bytes | int], meanwhile: Callable[[], object]
    ) -> Any:
        """As `call` and `confirm`, for a script that may be repeated, with other work meanwhile."""
        if time.monotonic() - self.watch.clock.taken > _LOOK_EVERY_S:
            self.view()
        command = packed("EVALSHA", self._script(script).sha, 1, self.key("state"), *arguments)
        try:
            return self._exchange(command, meanwhile)
        except NoScriptError:
            self.redis.script_load(source(script))
            return self._exchange(command, meanwhile)

    def _exchange(self, command: bytes, meanwhile: Callable[[], object]) -> Any:
        with self._own_connection() as connection:
            confirmation = self._confirmation(WAIT_S)
            connection.send_packed_command([command + confirmation.commands])
            meanwhile()
            reply = connection.read_response()
            self._await(confirmation, connection)
            return reply

    def confirm(self, wait_s: float = WAIT_S) -> None:
        """Raise unless the run's replicas have all that was written on this server so far."""
        if self.watch.wait_replicas:
            with self._own_connection() as connection:
                confirmation = self._confirmation(wait_s)
                connection.send_packed_command([confirmation.commands])
                self._await(confirmation, connection)

    def confirmed(self, work: Callable[[], T], wait_s: float = WAIT_S) -> T:
        """The result of `work`, once no failover can undo what it read or wrote."""
        history = self.watch.history
        result = work()
        self.confirm(wait_s)
        if history not in (None, self.watch.history):
            raise NotReplicated("the market's Redis has changed to another server")
        return result

    def _confirmation(self, wait_s: float) -> Confirmation:
        return Confirmation(self.redis, self.key("state"), self.watch.wait_replicas, wait_s)

    def _await(self, confirmation: Confirmation, connection: Any) -> None:
        self.watch.advance(Reached(self.watch.server, confirmation.read(connection)))

    def check_server(self) -> int | None:
        """Leave a server that may no longer be the primary. Returns how many replicas keep up."""
        with self._own_connection() as connection:
            self.watch.check(connection)
            sentinels = sentinels_of(self.redis)
            disowned = sentinels and sentinels.disown((connection.host, connection.port))
        replicas = replicas_keeping_up(self.redis)
        if disowned or (replicas is not None and replicas < self.watch.wait_replicas):
            drop_connections(self.redis)
        return replicas

    @contextmanager
    def _own_connection(self) -> Iterator[Any]:
        pool = self.redis.connection_pool
        connection = pool.get_connection()
        try:
            with self._on_its_server():
                yield connection
        except BaseException:
            connection.disconnect()  # A reply must not be taken for the next command's.
            raise
        finally:
            pool.release(connection)

    @contextmanager
    def _on_its_server(self) -> Iterator[None]:
        try:
            yield
        except redis.ResponseError as error:
            if "NORUN" in str(error):
                raise RunGone(f"the run {self.run} is not on this Redis server") from None
            raise

    def view(self) -> View:
        asked = time.monotonic()
        self.watch.saw(view := View.parse(self.call("view")), asked)
        return view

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
