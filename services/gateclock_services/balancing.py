"""The balancing worker: one job balances every zone for a cycle."""

from gateclock.bus import gates, jobs, results
from gateclock.bus.run import Bus
from gateclock.clearing.balancing import balance_cycle
from gateclock.domain.selection import select_bids


def balance(bus: Bus, job: jobs.Job) -> None:
    gate = bus.scenario.timetable.gate("balancing", job.index)
    selection = select_bids(bus.scenario, gate, gates.accepted(bus, gate.auction))
    schedule = results.schedule(bus, bus.scenario.calendar.cycle(job.index))
    [telemetry] = results.telemetry(bus, [job.index])
    job.stage()
    result = balance_cycle(bus.scenario, selection, schedule, telemetry)
    results.publish(bus, gate, result, job.stage())


def serve(bus: Bus) -> None:
    jobs.work(bus, "balancing", balance)
