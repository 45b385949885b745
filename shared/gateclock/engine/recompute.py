"""Performs a recorded run's steps again, for `verify` and `resettle`."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from gateclock.domain.incidents import NO_INCIDENTS
from gateclock.domain.selection import select_bids
from gateclock.engine.memory import MemoryLogs
from gateclock.engine.perform import Engine
from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.settlement.own_contract import Answers


def recompute(
    timetable: Timetable,
    records: Iterable[DayRecord],
    *,
    clear_again: bool,
    answers: Answers | None = None,
) -> Iterator[DayRecord]:
    """A run's days from its first. A log that a record lacks is computed anew.

    With `clear_again` so is each auction, from its bids. Other results are taken as recorded.
    """
    with closing(Engine(timetable, answers)) as engine:
        yield from _days(engine, records, clear_again)


def _days(engine: Engine, records: Iterable[DayRecord], clear_again: bool) -> Iterator[DayRecord]:
    timetable, logs, incidents = engine.timetable, MemoryLogs(engine.timetable), NO_INCIDENTS
    for record in records:
        incidents = incidents.plus(record.incidents)
        perform = partial(engine.perform, read=logs.read, incidents=incidents)
        recorded = {log: iter(results) for log, results in record.results.items()}
        for step in timetable.steps_of(record.day):
            result = next(recorded[step.log]) if step.log in recorded else None
            if step.gate and clear_again:
                bids = select_bids(
                    timetable.scenario, step.gate, record.arrivals[step.gate.auction]
                )
                result = perform(step, bids=bids, recorded=result)
            elif result is None:
                result = perform(step, checkpoint=logs.checkpoints.get(step.log))
            logs.items[step.log][step.index] = result
        yield replace(record, results=logs.take_day(record.day))
