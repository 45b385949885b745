"""Plays a scenario in one process, and records it."""

from collections.abc import Callable, Iterable, Iterator

from gateclock.domain.scenario import Scenario
from gateclock.engine.record import DayRecord
from gateclock.engine.simulation import Simulation
from gateclock.runs.folder import RunFolder
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.rows import day_tables

# Passes the days on as they come, given how many there are.
Progress = Callable[[Iterator[DayRecord], int], Iterable[DayRecord]]


def simulate_into(
    run: RunFolder | RunInMemory, scenario: Scenario, progress: Progress | None = None
) -> None:
    """A day that a folder already has is played again, and not written again."""
    simulation = Simulation(scenario)
    days = simulation.days()
    for record in progress(days, len(scenario.calendar.days)) if progress else days:
        run.write_day(record.day, day_tables(simulation.timetable, record))
