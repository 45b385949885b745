"""The market's results in their logs, as models."""

from collections.abc import Sequence
from functools import cache, lru_cache

from pydantic import TypeAdapter

from gateclock.bus import gates, logs
from gateclock.bus.events import BusEvent
from gateclock.bus.run import Bus
from gateclock.domain.calendar import Cycle, Day, Gate
from gateclock.domain.errors import RunError
from gateclock.domain.journal import Entry
from gateclock.domain.results import (
    BalancingResult,
    DayAheadResult,
    DayRecord,
    GateTiming,
    Inputs,
    Readings,
    Schedule,
    Telemetry,
)


@cache
def _entries() -> TypeAdapter[list[Entry]]:
    return TypeAdapter(list[Entry])


@lru_cache(maxsize=4)
def day_ahead(bus: Bus, day: int) -> DayAheadResult:
    return DayAheadResult.model_validate_json(logs.read(bus, "day_ahead", [day])[0])


def schedule(bus: Bus, cycle: Cycle) -> Schedule:
    return day_ahead(bus, cycle.day.index).schedules[cycle.period - 1]


def balancing(bus: Bus, cycles: Sequence[int]) -> list[BalancingResult]:
    return [
        BalancingResult.model_validate_json(each) for each in logs.read(bus, "balancing", cycles)
    ]


def telemetry(bus: Bus, cycles: Sequence[int]) -> list[Telemetry]:
    return [Telemetry.model_validate_json(each) for each in logs.read(bus, "telemetry", cycles)]


def readings(bus: Bus, cycles: Sequence[int]) -> list[Readings]:
    return [Readings.model_validate_json(each) for each in logs.read(bus, "readings", cycles)]


def inputs(bus: Bus, index: int) -> Inputs:
    """All that a cycle's settlement rests on."""
    result = day_ahead(bus, bus.scenario.calendar.cycle(index).day.index)
    balanced, telemetered, read = logs.read_each(bus, ("balancing", "telemetry", "readings"), index)
    return Inputs(
        result,
        BalancingResult.model_validate_json(balanced),
        Telemetry.model_validate_json(telemetered),
        Readings.model_validate_json(read),
    )


def entries(bus: Bus, cycles: Sequence[int]) -> list[list[Entry]]:
    return [_entries().validate_json(each) for each in logs.read(bus, "settlement", cycles)]


def about(cycle: Cycle) -> dict[str, object]:
    """How an event names a cycle."""
    return {"day": cycle.day.date, "period": cycle.period}


def publish(
    bus: Bus, gate: Gate, result: DayAheadResult | BalancingResult, timing: Sequence[int]
) -> None:
    events = [
        BusEvent("bid_malformed", {"auction": gate.auction, "position": position, "reason": reason})
        for position, reason in list(result.intake.malformed.items())[:100]
    ]
    if isinstance(result, DayAheadResult) and result.search and result.search.stopped:
        events.append(
            BusEvent("search_stopped", {"auction": gate.auction, "gap": result.search.gap})
        )
    events.append(BusEvent("cleared", {"auction": gate.auction, "market": gate.market}))
    item = result.model_dump_json()
    notify = "clock participants metering" if gate.market == "day_ahead" else "clock"
    # In lock-step the clock rings for metering when it reaches the cycle's end.
    notify += " metering" * (not bus.scenario.lock_step)
    logs.append(bus, gate.market, gate.index, item, events=events, timing=timing, notify=notify)


def post(
    bus: Bus, cycle: Cycle, posted: list[Entry], carry: str, timing: Sequence[int] = ()
) -> None:
    """Post a cycle's entries. Again, that changes nothing; with other amounts, it is an error."""
    events = [BusEvent("settled", about(cycle) | {"entries": len(posted)})]
    item = _entries().dump_json(posted)
    written = logs.append(
        bus, "settlement", cycle.index, item, events=events, timing=timing, checkpoint=carry
    )
    if written == "different":
        raise RunError(f"{cycle.day.date} period {cycle.period} is posted with other amounts")


def day_record(bus: Bus, day: Day) -> DayRecord:
    """A day whose last cycle is settled."""
    auctions = [gate.auction for gate in bus.scenario.timetable.gates_of(day)]
    return DayRecord(
        day,
        {each: gates.accepted(bus, each) + gates.refused(bus, each) for each in auctions},
        day_ahead(bus, day.index),
        telemetry(bus, day.cycles),
        balancing(bus, day.cycles),
        readings(bus, day.cycles),
        entries(bus, day.cycles),
        dict(zip(auctions, _timings(bus, day), strict=True)),
    )


def _timings(bus: Bus, day: Day) -> list[GateTiming]:
    settling = [row[-1] - row[0] for row in logs.read_timings(bus, "settlement", day.cycles)]
    rows = []
    for market, indices in (("day_ahead", [day.index]), ("balancing", day.cycles)):
        closings, jobs = (
            logs.read_timings(bus, log, indices) for log in (f"closed:{market}", market)
        )
        rows += [closing + job for closing, job in zip(closings, jobs, strict=True)]
    return [GateTiming._make([*row, took]) for row, took in zip(rows, [0, *settling], strict=True)]


def trim_recorded(bus: Bus, day: Day) -> None:
    """Drop what the run folder now has, apart from what corrections may still need."""
    scenario = bus.scenario
    gates.drop(bus, scenario.timetable.gates_of(day))
    for name in ("timing:day_ahead", "timing:closed:day_ahead"):
        logs.trim(bus, name, day.index + 1)
    for name in (
        "timing:balancing",
        "timing:closed:balancing",
        "timing:settlement",
        "log:settlement",
    ):
        logs.trim(bus, name, day.cycles.stop)
    oldest = scenario.calendar.days[max(0, day.index - scenario.metering.correction_days)]
    logs.trim(bus, "log:day_ahead", oldest.index)
    for name in ("log:balancing", "log:telemetry", "log:readings"):
        logs.trim(bus, name, oldest.cycles.start)
