"""Metering: telemetry as each cycle starts, and meter readings as it ends."""

from gateclock.bus.backlog import has_inputs, next_step
from gateclock.bus.performing import perform_step
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.domain.logs import METERING_LOGS
from gateclock.engine.perform import Engine


def serve(bus: Bus) -> None:
    engine = Engine(bus.timetable)
    with bus.wakeups("metering") as wait:
        while True:
            view = bus.view()
            wait(min([_send(bus, engine, view, log) for log in METERING_LOGS]))


def _send(bus: Bus, engine: Engine, view: View, log: str) -> float:
    """Perform a log's next step if it may run. Returns how long to wait before looking again."""
    step = next_step(bus.timetable, view, log)
    if step is None or not has_inputs(view, step):
        return float("inf")
    if view.market_us < step.due_us:
        return view.seconds_until(step.due_us)
    perform_step(bus, engine, step)
    return 0
