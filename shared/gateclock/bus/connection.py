"""The one place where connections are made."""

import re
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.connection import DefaultParser, parse_url
from redis.retry import Retry

from gateclock.domain.errors import InputError
from gateclock.domain.retry import retry

Connection = redis.Redis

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


def connect(url: str, reply_s: float = TIMEOUT_S) -> Connection:
    """A lazy connection that never retries by itself: a caller knows what is safe to repeat."""
    if _PASSWORD_CUT_SHORT.match(url):
        raise InputError(
            f"--redis {without_password(url)}: in a password, write / as %2F, ? as %3F and # as %23"
        )
    try:
        given = parse_url(url)  # type: ignore[no-untyped-call]
    except ValueError as error:
        # The library's words may quote a part of the password.
        cause = "is no address" if "@" in url else error
        raise InputError(
            f"--redis {without_password(url)}: {cause}; write one such as redis://localhost:6379"
        ) from None
    timeouts = {"socket_timeout": reply_s, "socket_connect_timeout": TIMEOUT_S}
    # An address that is shared with another program may ask for replies in another form.
    replies = {
        "protocol": 2,
        "decode_responses": False,
        "encoding": "utf-8",
        "parser_class": _Parser,
    }
    settings = timeouts | given | replies | {"retry": Retry(NoBackoff(), 0)}
    return Connection.from_pool(redis.ConnectionPool(**settings))


def reach(url: str) -> Connection:
    """Connect to a server that the user named, or say why that cannot be done."""
    connection = connect(url)
    try:
        retry(connection.ping, (PassingError, redis.BusyLoadingError), _PASSING_S)
    except (redis.RedisError, TypeError, OSError) as error:
        raise InputError(
            f"--redis {without_password(url)}: {str(error).rstrip('.')}. "
            "Check the address and password, and that the server runs"
        ) from None
    return connection


def without_password(url: str) -> str:
    """An address that is safe to show: it has no password, and no query, which may hold one."""
    scheme, rest = re.split(r"(?<=://)", url, maxsplit=1) if "://" in url else ("", url)
    rest = rest.partition("password=")[0].rpartition("@")[2]
    return scheme + rest.partition("?")[0]
