"""The tables of a simulation under way, from which an agent's reward is worked out."""

from collections.abc import Mapping

import pyarrow as pa

from gateclock.domain.calendar import Day
from gateclock.domain.logs import DAY_AHEAD
from gateclock.economics.profit import SOURCES
from gateclock.engine.record import DayRecord
from gateclock.engine.simulation import Simulation
from gateclock.runs.tables.catalog import TABLES


class KnownSoFar:
    """A day that is settled is known whole. Of a later one, only the day-ahead result counts."""

    def __init__(self, simulation: Simulation) -> None:
        self._timetable, self._logs = simulation.timetable, simulation.logs
        self._records: dict[int, DayRecord] = {}
        self._tables: dict[tuple[int, str], pa.Table] = {}
        self._empty = {
            name: table.schema(simulation.scenario).empty_table() for name, table in TABLES.items()
        }
        self._settled_heads = dict.fromkeys(simulation.timetable.logs, 0)

    def add(self, record: DayRecord) -> None:
        """Takes a settled day, and forgets those that are too old to be corrected."""
        index, timetable = record.day.index, self._timetable
        oldest = index - timetable.scenario.metering.correction_days - 1
        self._records = {day: kept for day, kept in self._records.items() if day >= oldest}
        self._records[index] = record
        self._tables = {key: table for key, table in self._tables.items() if key[0] >= oldest}
        self._settled_heads = {
            log: timetable.indices(log, record.day).stop for log in timetable.logs
        }

    def heads(self, last: Day) -> dict[str, int]:
        """How far each log counts, once the auction for the day `last` is cleared."""
        return self._settled_heads | {DAY_AHEAD: last.index + 1}

    def table(self, name: str, day: Day, _: Mapping[str, int]) -> pa.Table:
        record = self._records.get(day.index)
        if record is None and TABLES[name].logs(self._timetable) == [DAY_AHEAD]:
            record = DayRecord(day, {DAY_AHEAD: [self._logs.read(DAY_AHEAD, day.index)]})
        if record is None or name not in SOURCES:
            return self._empty[name]
        if (day.index, name) not in self._tables:
            self._tables[day.index, name] = TABLES[name].build(self._timetable, record)
        return self._tables[day.index, name]
