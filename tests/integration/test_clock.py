"""The clock, ticked by the test, in a run so fast that every step is overdue."""

import pytest

from gateclock.bus import logs, presence
from gateclock.bus.backlog import has_inputs, next_step
from gateclock.bus.events import events_after
from gateclock.bus.performing import perform_step
from gateclock.bus.stored import to_stored
from gateclock.domain.logs import METERING_LOGS, READINGS
from gateclock.engine.perform import Engine
from gateclock_services.clock import Clock
from markets import day_records
from stack import until


@pytest.mark.slow
def test_after_missing_cycles_metering_that_is_back_gets_time_to_catch_up(new_run):
    bus = new_run(speed=10**7)
    clock, engine = Clock(bus), Engine(bus.timetable)
    [record] = day_records(bus.scenario)
    for log in ("day_ahead", "balancing"):
        for index, result in enumerate(record.results[log]):
            logs.append(bus, log, index, to_stored(bus.scenario, result))

    def cycles_read_after_a_tick():
        clock.tick(lambda *_: None)
        return bus.view().head(READINGS)

    def cycles_read_with_metering_back():
        """The clock always acts first."""
        presence.beat(bus, "metering", ["metering"])
        cycles_read_after_a_tick()
        for log in METERING_LOGS:
            view = bus.view()
            if (step := next_step(bus.timetable, view, log)) and has_inputs(view, step):
                perform_step(bus, engine, step)
        return bus.view().head(READINGS)

    def count_missing():
        return [event.type for event in events_after(bus)].count("declared_missing")

    until(lambda: cycles_read_after_a_tick() >= 3)
    before = count_missing()
    until(lambda: cycles_read_with_metering_back() == 24)
    assert 6 <= before == count_missing() < 48
