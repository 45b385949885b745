"""The incidents that are not in the run folder yet. Scripts note them as they emit their events."""

from collections.abc import Iterable, Iterator
from typing import Any

import orjson

from gateclock.bus.run import Bus
from gateclock.domain.calendar import Day
from gateclock.domain.incident_log import STRATEGY_FAILED, Incident, in_order, strategy_failure


def note(bus: Bus, kind: str, id: str, **data: Any) -> None:
    """Emit an event and keep it as an incident, once for each `id`."""
    bus.call("emit", kind, orjson.dumps(data), id)


def pending(bus: Bus, until: Day | None = None) -> list[Incident]:
    """A strategy's failure goes with its gate's day, and all else with the next to be recorded."""
    return in_order(_pending(bus, until))


def _pending(bus: Bus, until: Day | None) -> Iterator[Incident]:
    stored = bus.redis.hgetall(bus.key("incidents"))
    rows = [(*orjson.loads(row), id.decode()) for id, row in stored.items()]
    for _, _, market_us, kind, text, id in sorted(rows, key=lambda row: (int(row[0]), row[1])):
        data = orjson.loads(text)
        if kind != STRATEGY_FAILED:
            yield Incident.of(id, int(market_us), kind, data)
        elif (gate := bus.timetable.find(data["auction"])) and (
            until is None or gate.day.index <= until.index
        ):
            yield strategy_failure(gate, data["unit"], data["cause"])


def forget(bus: Bus, ids: Iterable[str]) -> None:
    if recorded := list(ids):
        bus.redis.hdel(bus.key("incidents"), *recorded)
