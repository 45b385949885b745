"""The run's one stream of events. It keeps about the last 5,000, and no work depends on it."""

from typing import Any, NamedTuple

import orjson

from gateclock.bus.run import Bus


class BusEvent(NamedTuple):
    """The stream gives an event its id and times."""

    type: str
    data: dict[str, Any]
    id: str = ""
    market_us: int = 0
    wall_us: int = 0


def events_after(bus: Bus, last_id: str = "0", count: int = 1000) -> list[BusEvent]:
    events = []
    for entry_id, fields in bus.redis.xrange(bus.key("events"), f"({last_id}", count=count):
        try:
            kind, data = fields[b"type"].decode(), dict(orjson.loads(fields[b"data"]))
            times = int(fields[b"market_us"]), int(fields[b"wall_us"])
        except (KeyError, ValueError, TypeError):
            kind, data, times = "malformed", {}, (0, 0)
        events.append(BusEvent(kind, data, entry_id.decode(), *times))
    return events


def await_event(bus: Bus, last_id: str) -> None:
    """Returns as soon as there is a later one, or after a second."""
    bus.redis.xread({bus.key("events"): last_id}, count=1, block=1000)


def is_trimmed(bus: Bus, event_id: str) -> bool:
    """Whether an event is older than the oldest that is kept, so that later ones may be lost."""
    return event_number(event_id) > (0,) and not bus.redis.xrange(
        bus.key("events"), "-", event_id, count=1
    )


def event_number(event_id: str) -> tuple[int, ...]:
    return tuple(int(part) for part in event_id.split("-"))
