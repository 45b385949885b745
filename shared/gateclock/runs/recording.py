"""Plays a scenario in one process, and records it."""

import gc
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from gateclock.domain.scenario import Scenario
from gateclock.engine.record import DayRecord
from gateclock.engine.simulation import Simulation
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.tables.catalog import day_tables

# Passes the days on as they come, given how many there are.
Progress = Callable[[Iterator[DayRecord], int], Iterable[DayRecord]]


def simulate_into(
    run: RecordedRun,
    scenario: Scenario,
    progress: Progress | None = None,
    only: Sequence[str] | None = None,
) -> None:
    """A day that a folder already has is played again, and not written again.

    `only` names the tables to record, where not all are needed.
    """
    simulation, written = Simulation(scenario), None
    days = simulation.days()
    # Arrow compresses and writes one day, without Python's lock, while the next is played.
    with _fewer_collections(), closing(simulation), ThreadPoolExecutor(1) as writer:
        for record in progress(days, len(scenario.calendar.days)) if progress else days:
            tables = day_tables(simulation.timetable, record, only)
            if written:
                written.result()
            written = writer.submit(run.write_day, record.day, tables)
    if written:
        written.result()


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """A day makes many small objects that live until its end, and hardly any cycles among them."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
