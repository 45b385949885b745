"""An RQ worker: each job performs one step, an auction or a cycle's settlement."""

import threading
from importlib import import_module

# Markets import the solver only as they clear. A worker loads it before its first job.
import gateclock.clearing.blocks.search  # noqa: F401
from gateclock.bus import jobs
from gateclock.bus.performing import perform_step
from gateclock.bus.read_ahead import ReadAhead
from gateclock.bus.run import Bus
from gateclock.engine.perform import Engine


def serve(bus: Bus, service: str) -> None:
    engine, ahead = Engine(bus.timetable), ReadAhead(bus)
    if bus.scenario.lines or bus.scenario.domain or bus.scenario.ramps_kept:
        import_module("gateclock.clearing.grid.day_ahead")
        import_module("gateclock.clearing.grid.balancing")
        import_module("gateclock.clearing.grid.within_lines")

    def perform(bus: Bus, job: jobs.Job) -> None:
        perform_step(bus, engine, bus.timetable.step(job.log, job.index), ahead, job.stage)

    if logs := [log for log, taker in bus.timetable.queues.items() if taker == service]:
        auctions = [log for log in logs if log in bus.timetable.market_of]
        # In lock-step a gate closes as soon as its bids are in, so there is no time to gain.
        if auctions and not bus.scenario.lock_step:
            threading.Thread(target=ahead.follow, args=(auctions,), daemon=True).start()
        jobs.work(bus, logs, perform)
    # The run has no work for this service, which ends with it all the same.
    threading.Event().wait()
