"""Ordered, first-writer-wins logs: results, readings, the ledger, and each process's progress.

A log's head is also its watermark: an item behind it cannot be written again, even once trimmed.
"""

from collections.abc import Sequence
from typing import Literal

import orjson

from gateclock.bus.events import BusEvent
from gateclock.bus.run import Bus
from gateclock.domain.errors import RunError
from gateclock.domain.logs import Trimmed

Written = Literal["written", "same", "different", "behind"]


def append(
    bus: Bus,
    log: str,
    index: int,
    item: str | bytes = b"",
    *,
    events: Sequence[BusEvent] = (),
    timing: Sequence[int] = (),
    checkpoint: str | bytes = b"",
    notify: str = "clock",
) -> Written:
    """Write a log's item, its events and the checkpoint for the next, all or nothing.

    `notify` names the services that may be waiting for it.
    """
    tail = (part for event in events for part in (event.type, orjson.dumps(event.data)))
    times = " ".join(str(instant) for instant in timing)
    answer: Written | Literal["ahead"]
    answer = bus.call("append", log, index, item, times, checkpoint, notify, *tail).decode()
    if answer == "ahead":
        raise RunError(f"item {index} of the {log} log came before the one ahead of it")
    return answer


def read(bus: Bus, log: str, indices: Sequence[int]) -> list[bytes]:
    items = bus.redis.hmget(bus.key(f"log:{log}"), list(indices)) if indices else []
    if None in items:
        raise Trimmed(f"item {indices[items.index(None)]} of the {log} log is not in Redis")
    return list(items)


def read_timings(bus: Bus, log: str, indices: Sequence[int]) -> list[list[int]]:
    rows = bus.redis.hmget(bus.key(f"timing:{log}"), list(indices)) if indices else []
    if None in rows:
        raise Trimmed(f"a timing of the {log} log is not in Redis")
    return [[int(instant) for instant in row.split()] for row in rows]


def read_checkpoint(bus: Bus, log: str) -> tuple[int, bytes]:
    """A log's head, and the checkpoint that was written with its last item."""
    with bus.redis.pipeline() as pipeline:
        pipeline.hget(bus.key("state"), f"head:{log}")
        pipeline.hget(bus.key("checkpoints"), log)
        head, checkpoint = pipeline.execute()
    return int(head or 0), checkpoint or b"{}"


def trim(bus: Bus, name: str, before: int) -> None:
    """Drop what a hash such as `log:NAME` holds ahead of an index."""
    if old := [index for index in bus.redis.hkeys(bus.key(name)) if int(index) < before]:
        bus.redis.hdel(bus.key(name), *old)
