"""The day-ahead worker: one job clears all cycles of a day."""

from gateclock.bus import gates, jobs, results
from gateclock.bus.run import Bus
from gateclock.clearing.day_ahead import clear_day
from gateclock.domain.selection import select_bids


def clear(bus: Bus, job: jobs.Job) -> None:
    gate = bus.scenario.timetable.gate("day_ahead", job.index)
    selection = select_bids(bus.scenario, gate, gates.accepted(bus, gate.auction))
    previous = results.day_ahead(bus, job.index - 1) if job.index else None
    job.stage()
    result = clear_day(bus.scenario, gate.day, selection, previous)
    results.publish(bus, gate, result, job.stage())


def serve(bus: Bus) -> None:
    jobs.work(bus, "day_ahead", clear)
