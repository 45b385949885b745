"""Which processes serve a run, by their heartbeats."""

import os
import socket
from typing import NamedTuple

import orjson
import psutil
from redis import ResponseError

from gateclock.bus.run import Bus

BEAT_S = 0.5
# Services without this mark are of a release that used other queues, and play no part in a run.
_MARK = " v2"


class Heartbeat(NamedTuple):
    """`roles` are the parts of the run that it plays, such as `clock` or `participants:0`."""

    service: str
    roles: list[str]
    host: str
    pid: int
    memory_bytes: int
    seen_us: int


def beat(bus: Bus, service: str, roles: list[str]) -> str:
    """Report this process, and return the run's status."""
    host, pid = socket.gethostname(), os.getpid()
    report = orjson.dumps([service, roles, host, pid, psutil.Process().memory_info().rss])
    return str(bus.call("beat", f"{service} {host} {pid}{_MARK}", report).decode())


def forget(bus: Bus, pid: int) -> None:
    """Drop the heartbeat of a process on this host that is known to have died."""
    key, ending = bus.key("processes"), f" {socket.gethostname()} {pid}{_MARK}".encode()
    if names := [name for name in bus.redis.hkeys(key) if name.endswith(ending)]:
        bus.redis.hdel(key, *names)


def processes(bus: Bus) -> list[Heartbeat]:
    """Those heard in about the last minute, the latest first."""
    heard = []
    for name, stored in bus.redis.hgetall(bus.key("processes")).items():
        if name.endswith(_MARK.encode()):
            seen_us, report = stored.split(b" ", 1)
            heard.append(Heartbeat._make([*orjson.loads(report), int(seen_us)]))
    return sorted(heard, key=lambda beat: -beat.seen_us)


def server_memory_bytes(bus: Bus) -> int:
    return int(bus.redis.info("memory")["used_memory_rss"])


def last_slow_fsync_ms(bus: Bus) -> int:
    """In the last second or two, by the server's latency monitor. 0 where that is off."""
    try:
        events, now_s = bus.redis.execute_command("LATENCY", "LATEST"), bus.redis.time()[0]
    except ResponseError:
        return 0
    slow = (ms for name, at_s, ms, *_ in events if b"aof-" in name and now_s - at_s <= 1)
    return int(max(slow, default=0))


def alive(bus: Bus, wall_us: int) -> list[Heartbeat]:
    return [beat for beat in processes(bus) if abs(wall_us - beat.seen_us) < 6 * BEAT_S * 10**6]


def missing_roles(bus: Bus, wall_us: int) -> list[str]:
    """The parts of the run that no live process plays."""
    shards = [f"participants:{shard}" for shard in range(bus.scenario.simulators.processes)]
    needed = [
        "clock",
        "metering",
        *dict.fromkeys(bus.timetable.queues.values()),
        "recorder",
        *shards,
    ]
    played = {role for process in alive(bus, wall_us) for role in process.roles}
    return [role for role in needed if role not in played]
