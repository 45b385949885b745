"""Metering: telemetry as each cycle starts, and meter readings as it ends."""

from contextlib import suppress

from gateclock.bus import logs, results
from gateclock.bus.events import BusEvent
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.domain.calendar import Cycle
from gateclock.simulation.meters import Meters
from gateclock.simulation.world import World


def serve(bus: Bus) -> None:
    world = World(bus.scenario)
    with bus.wakeups("metering") as wait:
        while True:
            view = bus.view()
            wait(min(_telemeter(bus, world, view), _read(bus, world, view)))


def _next_cycle(bus: Bus, view: View, log: str) -> Cycle | None:
    calendar = bus.scenario.calendar
    return calendar.cycle(view.head(log)) if view.head(log) < calendar.cycle_count else None


def _telemeter(bus: Bus, world: World, view: View) -> float:
    """Send the next telemetry if it is due. Returns how long to wait before looking again."""
    cycle = _next_cycle(bus, view, "telemetry")
    if cycle is None or view.head("day_ahead") <= cycle.day.index:
        return float("inf")
    if view.market_us < cycle.start_us:
        return view.seconds_until(cycle.start_us)
    telemetry = world.telemetry(cycle, results.schedule(bus, cycle))
    logs.append(bus, "telemetry", cycle.index, telemetry.model_dump_json())
    return view.seconds_until(cycle.end_us)


def _read(bus: Bus, world: World, view: View) -> float:
    """Likewise the next readings, which need the cycle's activations."""
    cycle = _next_cycle(bus, view, "readings")
    if cycle is None or view.head("balancing") <= cycle.index:
        return float("inf")
    if view.market_us < cycle.end_us:
        return view.seconds_until(cycle.end_us)
    meters = Meters.model_validate_json(logs.read_checkpoint(bus, "readings")[1])
    for missed in range(meters.next_cycle, cycle.index):
        # A cycle that is already trimmed lies behind the correction horizon.
        with suppress(logs.Trimmed):
            meters.miss(missed, _true_kw(bus, world, bus.scenario.calendar.cycle(missed)))
    item = meters.read(bus.scenario, cycle, _true_kw(bus, world, cycle)).model_dump_json()
    events = [BusEvent("metered", results.about(cycle))]
    logs.append(
        bus, "readings", cycle.index, item, events=events, checkpoint=meters.model_dump_json()
    )
    return view.seconds_until(cycle.end_us + (cycle.end_us - cycle.start_us))


def _true_kw(bus: Bus, world: World, cycle: Cycle) -> dict[str, int]:
    [balancing] = results.balancing(bus, [cycle.index])
    return world.metered_kw(cycle, results.schedule(bus, cycle), balancing)
