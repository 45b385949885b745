"""The settlement worker: one job posts all entries of a cycle."""

from functools import partial

from gateclock.bus import jobs, logs, results
from gateclock.bus.run import Bus
from gateclock.settlement.ledger import Carry, Ledger


def settle(ledger: Ledger, bus: Bus, job: jobs.Job) -> None:
    head, checkpoint = logs.read_checkpoint(bus, "settlement")
    if head != job.index:
        return
    carry = Carry.model_validate_json(checkpoint)
    entries = ledger.settle(job.index, partial(results.inputs, bus), carry)
    cycle = bus.scenario.calendar.cycle(job.index)
    results.post(bus, cycle, entries, carry.model_dump_json(), job.stage())


def serve(bus: Bus) -> None:
    jobs.work(bus, "settlement", partial(settle, Ledger(bus.scenario)))
