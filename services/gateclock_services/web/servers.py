"""The Redis servers of a run as its sentinels see them. They answer also while Redis does not."""

from collections.abc import Iterator
from typing import Any

from gateclock.bus.connection import sentinels_of
from gateclock.bus.run import Bus
from gateclock.bus.sentinels import latest

Row = dict[str, Any]


def with_servers(bus: Bus, processes: list[Row]) -> list[Row]:
    """Gives the launcher's servers their roles, and adds those of others without their address."""
    if not (sentinels := sentinels_of(bus.redis)) or not (reports := sentinels.reports()):
        return processes
    primary = latest(reports)
    replicas = [said for said in sentinels.replicas() if said.address != primary.address]
    seen = {}
    for said in sorted([primary, *replicas]):
        down = said.down or "disconnected" in said.flags
        seen["{}:{}".format(*said.address)] = {"role": "primary" if said is primary else "replica"}
        seen["{}:{}".format(*said.address)] |= {"state": "down"} if down else {}

    def rows() -> Iterator[Row]:
        if any(process.get("address") for process in processes):
            yield from (row | seen.get(row.get("address", ""), {}) for row in processes)
            return
        yield from processes
        for number, server in enumerate(seen.values(), 1):
            yield {"name": f"redis-{number}", "service": "redis", "state": "running"} | server
        for number in range(1, len(reports) + 1):
            yield {"name": f"sentinel-{number}", "service": "sentinel", "state": "running"}

    return [{key: value for key, value in row.items() if key != "address"} for row in rows()]
