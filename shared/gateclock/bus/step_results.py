"""The steps' results in their logs, as models."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

from pydantic import BaseModel

from gateclock.bus import gates, incident_log, incidents, logs
from gateclock.bus.events import BusEvent
from gateclock.bus.run import Bus
from gateclock.bus.stored import from_stored, to_stored
from gateclock.domain.calendar import Cycle, Day
from gateclock.domain.errors import RunError
from gateclock.domain.journal import count_entries
from gateclock.domain.logs import READINGS, SETTLEMENT
from gateclock.engine.record import DayRecord, GateTiming
from gateclock.engine.steps import Stage, Step

_MOST_MALFORMED_TOLD = 100


def read(bus: Bus, log: str, index: int) -> Any:
    """Within one history an item never changes once it is written, so the last few are kept."""
    return _read(bus, bus.watch.history, log, index)


@lru_cache(maxsize=16)
def _read(bus: Bus, _history: str | None, log: str, index: int) -> Any:
    return read_many(bus, log, [index])[0]


def read_many(bus: Bus, log: str, indices: Sequence[int]) -> list[Any]:
    kind = bus.timetable.result_types[log]
    return [from_stored(bus.scenario, kind, item) for item in logs.read(bus, log, indices)]


def about(cycle: Cycle) -> dict[str, object]:
    """How an event names a cycle."""
    return {"day": cycle.day.date, "period": cycle.period}


def publish(
    bus: Bus,
    step: Step,
    result: Any,
    checkpoint: BaseModel | None = None,
    timing: Sequence[int] = (),
) -> None:
    """The first writer wins. Only a cycle's entries must be the same when they come again."""
    notify = "clock"
    if step.gate and not step.gate.real_time:
        notify = "clock participants metering"
    elif step.gate and not bus.scenario.lock_step:
        # In lock-step the clock notifies metering when it reaches the cycle's end.
        notify = "clock metering"
    if bus.scenario.has_state and bus.scenario.lock_step and "participants" not in notify:
        notify += " participants"  # They may be waiting for the state.
    written = logs.append(
        bus,
        step.log,
        step.index,
        to_stored(bus.scenario, result),
        events=list(_events(bus, step, result)),
        timing=timing,
        checkpoint=checkpoint.model_dump_json() if checkpoint else "",
        notify=notify,
    )
    if written == "different" and step.stage is Stage.SETTLEMENT:
        period = bus.scenario.calendar.cycle(step.index).period
        raise RunError(f"{step.day.date} period {period} is posted with other amounts")


def _events(bus: Bus, step: Step, result: Any) -> Iterator[BusEvent]:
    cycle = about(bus.scenario.calendar.cycle(step.cycles[0]))
    if step.gate:
        auction = {"auction": step.gate.auction}
        for position, reason in list(result.intake.malformed.items())[:_MOST_MALFORMED_TOLD]:
            yield BusEvent("bid_malformed", auction | {"position": position, "reason": reason})
        if (search := result.order_search) and search.stopped:
            yield BusEvent("search_stopped", auction | {"gap": search.gap})
        yield BusEvent("cleared", auction | {"market": step.gate.market})
    elif step.stage is Stage.READINGS:
        yield BusEvent("metered", cycle)
    elif step.stage is Stage.SETTLEMENT:
        yield BusEvent("settled", cycle | {"entries": sum(map(count_entries, result.posted))})


def day_record(bus: Bus, day: Day) -> DayRecord:
    """A day whose last cycle is settled."""
    timetable = bus.timetable
    results = {log: read_many(bus, log, timetable.indices(log, day)) for log in timetable.logs}
    arrivals = {
        gate.auction: gates.accepted(bus, gate.auction) + gates.refused(bus, gate.auction)
        for gate in timetable.gates_of(day)
    }
    timings = dict(_timings(bus, day))
    happened = incident_log.pending(bus, until=day)
    return DayRecord(day, results, arrivals, timings, incidents.read(bus), happened)


def _timings(bus: Bus, day: Day) -> Iterator[tuple[str, GateTiming]]:
    settling_us = [row[-1] - row[0] for row in logs.read_timings(bus, SETTLEMENT, day.cycles)]
    for log in bus.timetable.market_of:
        indices = bus.timetable.indices(log, day)
        closings = logs.read_timings(bus, f"closed:{log}", indices)
        jobs = logs.read_timings(bus, log, indices)
        for index, closing, job in zip(indices, closings, jobs, strict=True):
            gate = bus.timetable.gate(log, index)
            took_us = settling_us[gate.periods[0] - 1] if gate.real_time else 0
            yield gate.auction, GateTiming._make([*closing, *job, took_us])


def trim_recorded(bus: Bus, day: Day) -> None:
    """Drop what the run folder now has, apart from what corrections may still need."""
    timetable = bus.timetable
    gates.drop(bus, timetable.gates_of(day))
    for log in timetable.logs:
        logs.trim(bus, f"log:{log}", timetable.oldest_needed(log, day))
    logs.trim(bus, "late", timetable.oldest_needed(READINGS, day))
    for log in timetable.queues:
        logs.trim(bus, f"timing:{log}", timetable.indices(log, day).stop)
    for log in timetable.market_of:
        logs.trim(bus, f"timing:closed:{log}", timetable.indices(log, day).stop)
