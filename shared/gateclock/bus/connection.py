"""The one place where connections are made."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import hiredis
import redis
from redis.backoff import NoBackoff
from redis.connection import DefaultParser, parse_url
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError, SentinelConnectionPool

from gateclock.bus.sentinels import SCHEMES, Sentinels, parse_address
from gateclock.domain.errors import InputError, RunError
from gateclock.domain.retry import retry

Connection = redis.Redis
T = TypeVar("T")

# The server is away, silent or cannot write. Every write is idempotent, so callers try again.
OUTAGES = (redis.ConnectionError, redis.TimeoutError, redis.OutOfMemoryError)
# No read blocks for more than a second, so a reply that takes this long is lost.
TIMEOUT_S = 2.5
# A slow script, a full disk, too few replicas and a lost primary all pass.
_PASSING = re.compile(r"\b(BUSY|MISCONF|NOREPLICAS|MASTERDOWN|READONLY|UNBLOCKED) ")
_PASSING_S = 10
# An @ after the place where the host ends, and not in a setting of the query.
_PASSWORD_CUT_SHORT = re.compile(r"[^/]*//[^/?#@]+([/#][^?]*|(/[^?]*)?\?[^=]*)@")


class PassingError(redis.ConnectionError):
    """The server answered that it cannot carry a command out just now. RQ waits for this kind."""


class _Parser(DefaultParser):  # type: ignore[misc,valid-type]
    """Makes an outage of the errors that pass, for every command and for RQ too."""

    @classmethod
    def parse_error(cls, response: str) -> Any:
        if _PASSING.search(response):
            return PassingError(response)
        return super().parse_error(response)


def connect(
    url: str, reply_s: float = TIMEOUT_S, on_connect: Callable[[Any], None] | None = None
) -> Connection:
    """A lazy connection that never retries by itself: a caller knows what is safe to repeat."""
    if _PASSWORD_CUT_SHORT.match(url):
        raise InputError(
            f"--redis {without_password(url)}: in a password, write / as %2F, ? as %3F and # as %23"
        )
    watched = url.startswith(SCHEMES)
    try:
        address = parse_address(url) if watched else None
        given = parse_url(address.server_url if address else url)  # type: ignore[no-untyped-call]
    except ValueError as error:
        # The library's words may quote a part of the password.
        cause = "is no address" if "@" in url else error
        example = "redis+sentinel://a:26379,b:26379/NAME" if watched else "redis://localhost:6379"
        raise InputError(
            f"--redis {without_password(url)}: {cause}; write one such as {example}"
        ) from None
    for setting in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile"):
        if setting in given and not Path(given[setting]).is_file():
            raise InputError(f"--redis: {setting} names {given[setting]}, which is no file")
    timeouts = {"socket_timeout": reply_s, "socket_connect_timeout": TIMEOUT_S}
    # An address that is shared with another program may ask for replies in another form.
    replies = {
        "protocol": 2,
        "decode_responses": False,
        "encoding": "utf-8",
        "parser_class": _Parser,
    }
    own = {"retry": Retry(NoBackoff(), 0), "redis_connect_func": on_connect}
    settings = timeouts | given | replies | own
    if not address:
        return Connection.from_pool(redis.ConnectionPool(**settings))
    del settings["host"]
    if settings.pop("connection_class", None):
        settings["ssl"] = True
    try:
        sentinels = Sentinels(address, settings)
    except TypeError as error:
        raise InputError(f"--redis {without_password(url)}: {_cause(error)}") from None
    pool = _SentinelPool(address.name, sentinels, **settings)  # type: ignore[no-untyped-call]
    return Connection.from_pool(pool)


class _SentinelPool(SentinelConnectionPool):
    def disconnect(self, inuse_connections: bool = True) -> None:
        super().disconnect(inuse_connections)
        if inuse_connections:
            self.sentinel_manager.close()


def packed(*words: Any) -> bytes:
    """A command to send. redis-py would first look at each word in Python, which is slow."""
    return cast("bytes", hiredis.pack_command(words))


def sentinels_of(connection: Connection) -> Sentinels | None:
    return getattr(connection.connection_pool, "sentinel_manager", None)


def drop_connections(connection: Connection) -> None:
    """The next command connects anew, and so finds the server that has the address now."""
    connection.connection_pool.update_active_connections_for_reconnect()
    connection.connection_pool.disconnect(inuse_connections=False)


def reach(url: str) -> Connection:
    """Connect to a server that the user named, or say why that cannot be done."""
    connection = connect(url)
    try:
        passing = (PassingError, redis.BusyLoadingError, MasterNotFoundError)
        retry(connection.ping, passing, _PASSING_S)
        is_sentinel = _mode(connection) == "sentinel"
    except (redis.RedisError, TypeError, OSError) as error:
        connection.close()
        raise InputError(
            f"--redis {without_password(url)}: {_cause(error)}. "
            "Check the address and password, and that the server runs"
        ) from None
    if is_sentinel:
        connection.close()
        raise InputError("--redis: that is a sentinel; write redis+sentinel://HOST:PORT/NAME")
    return connection


def require_loaded(info: Mapping[str, Any]) -> None:
    """While a server reads its log, its INFO says that it keeps none."""
    if int(info.get("loading", 0)):
        raise PassingError("LOADING the server is still reading its data")


def _mode(server: Any) -> str | None:
    with suppress(redis.ResponseError):
        info = server.info("server")
        return str(info.get("redis_mode", info.get("server_mode")))
    return None


def _cause(error: Exception) -> str:
    unknown = re.search(r"unexpected keyword argument ('.*')", str(error))
    return f"{unknown[1]} is no setting of an address" if unknown else str(error).rstrip(".")


def patiently(work: Callable[[], T], patience_s: float = _PASSING_S) -> T:
    """Repeat `work` through an outage, or raise RunError if that lasts."""
    try:
        return retry(work, OUTAGES, patience_s)
    except OUTAGES as error:
        raise RunError(f"the market did not answer: {error}") from error


def without_password(url: str) -> str:
    """An address that is safe to show: it has no password, and no query, which may hold one."""
    scheme, rest = re.split(r"(?<=://)", url, maxsplit=1) if "://" in url else ("", url)
    rest = rest.partition("password=")[0].rpartition("@")[2]
    return scheme + rest.partition("?")[0]
