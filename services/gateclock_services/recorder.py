"""The recorder: writes each settled day to the run folder, and then trims it from Redis."""

from functools import partial
from pathlib import Path

from gateclock.bus import incident_log, logs, step_results
from gateclock.bus.events import BusEvent
from gateclock.bus.run import Bus
from gateclock.domain.calendar import Day
from gateclock.domain.errors import RunError
from gateclock.domain.logs import SETTLEMENT
from gateclock.runs.folder import RunFolder
from gateclock.runs.incident_log import incidents_of
from gateclock.runs.tables.catalog import day_tables


def serve(bus: Bus) -> None:
    view, days = bus.view(), bus.scenario.calendar.days
    folder = RunFolder(Path(view.fields["folder"]))
    if folder.id != bus.run:
        raise RunError(f"{folder.path} belongs to another run than {bus.run}")
    if recorded := view.head("recorded"):
        _trim(bus, folder, days[recorded - 1])
    with bus.wakeups("recorder") as wait:
        while True:
            view = bus.view()
            for day in days[view.head("recorded") :]:
                if view.head(SETTLEMENT) < day.cycles.stop:
                    break
                if not folder.day_path(day).is_dir():
                    record = bus.confirmed(partial(step_results.day_record, bus, day))
                    folder.write_day(day, day_tables(bus.timetable, record))
                logs.append(
                    bus, "recorded", day.index, events=[BusEvent("recorded", {"day": day.date})]
                )
                _trim(bus, folder, day)
            wait()


def _trim(bus: Bus, folder: RunFolder, day: Day) -> None:
    incident_log.forget(bus, (incident.id for incident in incidents_of(folder, [day])))
    step_results.trim_recorded(bus, day)
