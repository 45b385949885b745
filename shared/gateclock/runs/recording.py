"""Records the days of a simulation as they come."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from gateclock.domain.scenario import Scenario
from gateclock.engine.record import DayRecord
from gateclock.engine.simulation import Simulation, fewer_collections
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.tables.catalog import day_tables


def simulate_into(run: RecordedRun, scenario: Scenario, only: Sequence[str] | None = None) -> None:
    """`only` names the tables to record, where not all are needed."""
    with closing(Simulation(scenario)) as simulation:
        record_days(run, simulation.days(), only)


def record_days(
    run: RecordedRun, days: Iterable[DayRecord], only: Sequence[str] | None = None
) -> None:
    """A day that a folder already has is not written again."""
    written = None
    # Arrow compresses and writes one day, without Python's lock, while the next is made.
    with fewer_collections(), ThreadPoolExecutor(1) as writer:
        for record in days:
            tables = day_tables(run.timetable, record, only)
            if written:
                written.result()
            written = writer.submit(run.write_day, record.day, tables)
    if written:
        written.result()
