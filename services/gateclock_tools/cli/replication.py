"""What `--redis`, `--replicas` and `--wait-replicas` come to together."""

from contextlib import closing, suppress
from typing import NamedTuple

from gateclock.domain.errors import InputError
from gateclock_tools.cli.warnings import warn


class Replication(NamedTuple):
    replicas: int
    wait_replicas: int


def replication_of(
    redis: str | None, replicas: int | None, wait: int | None, resumed_run: str | None = None
) -> Replication:
    """Reaches a server that the user named, and refuses it or warns if it could lose bids."""
    from gateclock.bus.connection import reach
    from gateclock.bus.sentinels import SCHEMES
    from gateclock.bus.server_check import check_server

    if redis is None:
        return _embedded(replicas or 0, wait)
    if replicas:
        raise InputError(
            "--replicas is for the embedded server; with --redis, give its sentinels' address "
            "or --wait-replicas"
        )
    with reach(redis) as connection:
        if wait is None:
            before = _waited_before(redis, resumed_run) if resumed_run else 0
            wait = max(before, int(redis.startswith(SCHEMES)))
        warn(check_server(connection, wait))
    return Replication(0, wait)


def _embedded(replicas: int, wait: int | None) -> Replication:
    wait = min(replicas, 1) if wait is None else wait
    if wait > replicas:
        raise InputError(
            f"--wait-replicas {wait}: the embedded server has {replicas}, so no bid would be "
            f"answered; add --replicas {wait + 1}"
        )
    if replicas and not wait:
        warn(
            [
                "with --wait-replicas 0 nothing waits for the replicas, "
                "so a failover may lose accepted bids"
            ]
        )
    return Replication(replicas, wait)


def _waited_before(redis: str, run: str) -> int:
    from gateclock.bus.connection import patiently
    from gateclock.bus.run import Bus, RunGone

    with suppress(RunGone), closing(Bus(redis, run)) as bus:
        return patiently(bus.view).count("wait_replicas")
    return 0
