"""Making, finding, steering and removing runs."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, Literal

import orjson
import redis

from gateclock.bus.gates import announce
from gateclock.bus.rounds import open_round
from gateclock.bus.run import RQ_PREFIX, VERSION, Bus
from gateclock.domain.errors import InputError
from gateclock.domain.fields import version_needed
from gateclock.domain.incidents import Outage
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.scenario import Scenario
from gateclock.engine.timetable import Timetable

# What one outside participant may store for one auction.
MOST_BYTES = 256 * 2**20
_WAITS_FROM_VERSION = 3


def create(
    bus: Bus,
    scenario: Scenario,
    folder: str,
    *,
    on_wall_clock: bool = False,
    wait_replicas: int = 0,
) -> None:
    """Put a run on the server, with its clock standing at the first gate's opening."""
    market_us = Timetable(scenario).start_us
    seconds, microseconds = bus.redis.time()
    wall_us = seconds * 10**6 + microseconds
    state = {
        "version": version_needed(scenario),
        "services": VERSION,
        "server": bus.watch.server,
        "status": "starting",
        "folder": folder,
        "anchor_market_us": wall_us if on_wall_clock else market_us,
        "anchor_wall_us": wall_us,
        "last_us": wall_us if on_wall_clock else market_us,
        "rate": 0,
        "speed": 0 if scenario.lock_step else scenario.speed,
        "lock_step": int(scenario.lock_step),
    } | ({"on_wall_clock": 1} if on_wall_clock else {})
    with bus.redis.pipeline() as pipeline:
        # With its defaults, so that a later release cannot change what a resumed run means.
        pipeline.set(bus.key("scenario"), scenario.model_dump_json())
        pipeline.hset(bus.key("state"), mapping=state)
        _set_limits(bus, pipeline, scenario, wait_replicas)
    announce(bus, 0)


def _set_limits(bus: Bus, pipeline: Any, scenario: Scenario, wait_replicas: int) -> None:
    """A client of a release that does not wait for replicas cannot join a run that does."""
    version = max(version_needed(scenario), _WAITS_FROM_VERSION if wait_replicas else 0)
    settings = {"wait_replicas": wait_replicas, "version": version}
    if owners := {name: scenario.members[name].account for name in scenario.external_units}:
        pipeline.hset(bus.key("owners"), mapping=owners)
        settings["most_bytes"] = MOST_BYTES
    pipeline.hset(bus.key("state"), mapping=settings)
    pipeline.execute()
    bus.view()


def create_finished(
    bus: Bus, scenario: Scenario, folder: str, bids: dict[str, int], outages: Sequence[Outage]
) -> None:
    """Put a run on the server as it stood at its end, for a control room that reads its folder.

    `bids` are the counts of those `accepted` and `refused`.
    """
    create(bus, scenario, folder)
    timetable, calendar = Timetable(scenario), scenario.calendar
    heads = {f"head:{log}": timetable.count(log) for log in timetable.logs}
    for log in timetable.market_of:
        heads |= dict.fromkeys((f"head:opened:{log}", f"head:closed:{log}"), timetable.count(log))
    end = {
        "status": "finished",
        "anchor_market_us": calendar.cycle(calendar.cycle_count - 1).end_us,
        "head:recorded": len(calendar.days),
        "rounds_closed": len(calendar.days),
    }
    bus.redis.hset(bus.key("state"), mapping=heads | bids | end)
    for outage in outages:
        bus.redis.rpush(bus.key("outages"), orjson.dumps(list(outage)))


def steer(bus: Bus, action: Literal["start", "start_paused", "pause", "resume"]) -> bool:
    """False if the run is in no state for that."""
    if action == "resume" and open_round(bus.timetable, bus.view()):
        raise InputError("a round is open; `gateclock next` or POST /clock/next closes it")
    return bool(bus.call("clock", action))


def reopen(bus: Bus, folder: str, wait_replicas: int = 0) -> None:
    """Let a run that was stopped, or that failed, start again at its last recorded time."""
    bus.view()  # Raises if the run is gone.
    with bus.redis.pipeline() as pipeline:
        if bus.scenario.code:  # A contract's file may have been mended.
            pipeline.set(bus.key("scenario"), bus.scenario.model_dump_json())
        _set_limits(bus, pipeline, bus.scenario, wait_replicas)
    bus.call("clock", "reopen", folder, VERSION)
    announce(bus, bus.view().head(f"opened:{DAY_AHEAD}"))


def set_speed(bus: Bus, speed: float) -> bool:
    if bus.scenario.lock_step:
        raise InputError(
            "a run in rounds or at --speed max has no speed to set; it can only be paused"
        )
    return bool(bus.call("clock", "speed", speed))


def step(bus: Bus, from_us: int, to_us: int, notify: str) -> bool:
    """Move a lock-step clock on."""
    return bool(bus.call("clock", "step", from_us, to_us, notify))


def end(bus: Bus, status: Literal["finished", "failed", "stopped"], cause: str = "") -> None:
    bus.call("clock", "end", status, cause)


def halt(bus: Bus, reason: str | None) -> None:
    """Make the gates refuse bids for a reason, or, with None, take them again."""
    if reason:
        bus.redis.hset(bus.key("state"), "halt", reason)
    else:
        bus.redis.hdel(bus.key("state"), "halt")


def out_of_memory(bus: Bus) -> bool:
    try:
        bus.redis.hsetnx(bus.key("state"), "version", VERSION)
    except redis.OutOfMemoryError:
        return True
    return False


def remove(bus: Bus) -> None:
    """Delete the run's keys, and nothing else. The state goes first, so that no script adds any."""
    bus.redis.delete(bus.key("state"))
    in_rq = f"{RQ_PREFIX}:*:{bus.run}-*"
    for pattern in (bus.key("*"), in_rq):
        keys = bus.redis.scan_iter(match=pattern, count=1000)
        while batch := list(islice(keys, 500)):
            bus.redis.delete(*batch)
    for shared in (f"{RQ_PREFIX}:queues", f"{RQ_PREFIX}:workers"):
        if members := list(bus.redis.sscan_iter(shared, match=in_rq)):
            bus.redis.srem(shared, *members)
