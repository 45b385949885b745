"""Sentinels: the processes that watch a primary, and promote a replica when it fails."""

import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError, Sentinel

SCHEMES = ("redis+sentinel://", "rediss+sentinel://")
Address = tuple[str, int]

_USUAL_PORT = 26379
# A sentinel that is silent for the first time is passed over for the second.
_REPLY_S, _PASSED_OVER_S = 0.5, 5


class SentinelAddress(NamedTuple):
    """`server_url` has the login, the database and the query, for whichever server is primary."""

    sentinels: list[Address]
    name: str
    server_url: str


def parse_address(url: str) -> SentinelAddress:
    """Raises ValueError.

    >>> parse_address("redis+sentinel://:secret@a:26380,b/market")
    SentinelAddress(sentinels=[('a', 26380), ('b', 26379)], name='market', \
server_url='redis://:secret@primary/?')
    """
    scheme, _, rest = url.partition("+sentinel://")
    rest, _, query = rest.partition("?")
    place, _, path = rest.partition("/")
    login, at, hosts = place.rpartition("@")
    name, _, database = path.strip("/").partition("/")
    parts = [urlsplit(f"//{host.strip()}") for host in hosts.split(",")]
    if not name or not all(part.hostname for part in parts):
        raise ValueError("names no primary" if not name else "has a sentinel with no host")
    if database and not database.isdecimal():
        raise ValueError("only a database's number may follow the primary's name")
    sentinels = [(str(part.hostname), part.port or _USUAL_PORT) for part in parts]
    return SentinelAddress(sentinels, name, f"{scheme}://{login}{at}primary/{database}?{query}")


class Report(NamedTuple):
    """What a sentinel says of a server. `epoch` counts the failovers that it knows of."""

    address: Address
    flags: list[str]
    epoch: int
    down_s: float

    @classmethod
    def parse(cls, reply: Sequence[bytes]) -> "Report":
        said = dict(zip(reply[::2], reply[1::2], strict=True))
        return cls(
            (said[b"ip"].decode(), int(said[b"port"])),
            said[b"flags"].decode().split(","),
            int(said.get(b"config-epoch", 0)),
            int(said.get(b"s-down-time", 0)) / 1000,
        )

    @property
    def switching(self) -> bool:
        return "failover_in_progress" in self.flags

    @property
    def down(self) -> bool:
        return "s_down" in self.flags


def latest(reports: Sequence[Report]) -> Report:
    """The report that knows most. A sentinel names the old primary until its failover ends."""
    return max(reports, key=lambda report: (report.epoch, not report.switching))


def agreed_primary(reports: Sequence[Report]) -> Address | None:
    """None while the latest primary is being replaced, or is down to most of the sentinels.

    >>> old, new = Report(("a", 1), ["master"], 0, 0), Report(("b", 1), ["master"], 1, 0)
    >>> agreed_primary([old, new]), agreed_primary([old._replace(flags=["failover_in_progress"])])
    (('b', 1), None)
    """
    address = latest(reports).address
    about_it = [report for report in reports if report.address == address]
    down = 2 * sum(report.down for report in about_it) > len(about_it)
    return None if down or any(report.switching for report in about_it) else address


class Sentinels(Sentinel):
    """Asks all of them. One alone may be cut off with the old primary, or not know of a switch.

    `settings` are those of a connection to the primary. `primary_host` stands in for the host that
    the sentinels name, where that cannot be reached from here.
    """

    def __init__(self, address: SentinelAddress, settings: dict[str, Any]) -> None:
        self.name = address.name
        self._host = settings.pop("primary_host", None)
        own = {key: value for key, value in settings.items() if key.startswith("ssl")}
        own |= {
            key: settings.pop(f"sentinel_{key}", settings.get(key))
            for key in ("username", "password")
        }
        own |= {"socket_timeout": _REPLY_S, "socket_connect_timeout": _REPLY_S, "protocol": 2}
        own |= {"retry": Retry(NoBackoff(), 0), "redis_connect_func": _sign_in}
        super().__init__(address.sentinels, sentinel_kwargs=own)
        self._addresses = address.sentinels
        self._silent_until = dict.fromkeys(address.sentinels, 0.0)
        self._error: Exception | None = None

    def ask(self, *words: str) -> Iterator[Any]:
        """The reply to a SENTINEL command of each one that answers."""
        for address, sentinel in zip(self._addresses, self.sentinels, strict=True):
            if time.monotonic() < self._silent_until[address]:
                continue
            try:
                yield sentinel.execute_command("SENTINEL", *words)  # type: ignore[no-untyped-call]
            except redis.TimeoutError as error:
                self._error, self._silent_until[address] = error, time.monotonic() + _PASSED_OVER_S
            except (redis.ConnectionError, redis.ResponseError) as error:
                self._error = error
        if min(self._silent_until.values()) > time.monotonic():
            self._silent_until = dict.fromkeys(self._addresses, 0.0)

    def reports(self) -> list[Report]:
        """On the primary."""
        return [Report.parse(reply) for reply in self.ask("MASTER", self.name)]

    def replicas(self) -> list[Report]:
        return [Report.parse(reply) for reply in next(self.ask("REPLICAS", self.name), [])]

    def discover_master(self, service_name: str) -> Address:
        if not (reports := self.reports()):
            if isinstance(self._error, redis.AuthenticationError):
                raise NoSentinel(
                    "the sentinels refuse the password; give theirs as ?sentinel_password="
                )
            raise NoSentinel(f"no sentinel tells where the primary {self.name!r} is: {self._error}")
        if not (address := agreed_primary(reports)):
            raise MasterNotFoundError("the primary is down, or is being replaced")
        return self._from_here(address)

    def disown(self, address: Address) -> bool:
        """Whether a server that took a write as the primary may be the primary no longer."""
        if not (reports := self.reports()):
            return False
        agreed = agreed_primary(reports)
        return agreed is None or self._from_here(agreed) != address

    def _from_here(self, address: Address) -> Address:
        return self._host or address[0], address[1]


class NoSentinel(redis.ConnectionError):
    """None answers, or none knows the primary's name."""


def _sign_in(connection: Any) -> None:
    """Sentinels often have no password although their servers do, and then refuse any."""
    try:
        connection.on_connect()
    except redis.AuthenticationError as error:
        if "without any password configured" not in str(error):
            raise
        connection.username = connection.password = None
        connection.disconnect()
        connection.connect()
