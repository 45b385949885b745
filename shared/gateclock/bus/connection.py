"""The one place where connections are made."""

from typing import Any
from urllib.parse import urlsplit, urlunsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from gateclock.domain.errors import InputError

Connection = redis.Redis

# The server is away, silent or cannot write. Every write is idempotent, so callers try again.
OUTAGES = (redis.ConnectionError, redis.TimeoutError, redis.OutOfMemoryError, redis.ReadOnlyError)
# No read blocks for more than a second, so a reply that takes this long is lost.
TIMEOUT_S = 2.5
_OLDEST_VERSION = 7


def connect(url: str, reply_s: float = TIMEOUT_S) -> Connection:
    """A lazy connection that never retries by itself: a caller knows what is safe to repeat."""
    try:
        return Connection.from_url(
            url,
            protocol=2,
            socket_timeout=reply_s,
            socket_connect_timeout=TIMEOUT_S,
            retry=Retry(NoBackoff(), 0),
        )
    except ValueError as error:
        raise InputError(
            f"--redis {without_password(url)}: {error}; write one such as redis://localhost:6379"
        ) from None


def reach(url: str) -> Connection:
    """Connect to a server that the user named, or say why that cannot be done."""
    connection = connect(url)
    try:
        connection.ping()
    except (redis.RedisError, TypeError, OSError) as error:
        raise InputError(
            f"--redis {without_password(url)}: {str(error).rstrip('.')}. "
            "Check the address and password, and that the server runs"
        ) from None
    return connection


def durability_warnings(connection: Connection) -> list[str]:
    """The settings under which a server could lose a bid that it has acknowledged."""
    wanted = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
    try:
        version: Any = connection.info("server")["redis_version"]
        if int(str(version).split(".")[0]) < _OLDEST_VERSION:
            raise InputError(f"--redis: the server is Redis {version}; use Redis 7+ or Valkey")
        settings: Any = connection.config_get(*wanted)
    except redis.ResponseError:
        return ["the Redis server does not show its settings, so its durability is unknown"]
    wrong = [f"{name} {value}" for name, value in wanted.items() if settings.get(name) != value]
    if not wrong:
        return []
    return [f"the Redis server may lose accepted bids in a crash; set {', '.join(wrong)}"]


def without_password(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        return "(the address given)"
    if not parts.netloc:
        return url.partition("?")[0].rpartition("@")[2]
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], parts.path, "", ""))
