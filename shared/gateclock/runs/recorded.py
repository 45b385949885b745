"""What a run offers to those who read it, whether it is kept in a folder or in memory."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property

import pyarrow as pa

from gateclock.domain.calendar import Day
from gateclock.domain.scenario import Scenario
from gateclock.engine.timetable import Timetable
from gateclock.runs.corrections import RULES
from gateclock.runs.tables.catalog import TABLES, folder_version, stored_tables


class RecordedRun(ABC):
    @property
    @abstractmethod
    def scenario(self) -> Scenario: ...

    @property
    @abstractmethod
    def days(self) -> list[Day]:
        """The days from the first to the last one recorded."""

    @abstractmethod
    def place(self, day: Day | None = None) -> str:
        """Where the run, or one of its days, is kept. For messages."""

    @abstractmethod
    def write_day(self, day: Day, tables: Mapping[str, pa.Table]) -> None: ...

    @abstractmethod
    def read_day(self, day: Day, name: str, columns: Sequence[str] | None = None) -> pa.Table: ...

    @property
    def rules(self) -> int:
        """The version of the rules by which it was cleared."""
        return RULES

    @property
    def columns_version(self) -> int:
        """The version whose columns it fills. A resettled run has no more than its source."""
        return folder_version()

    def records(self, table: str, column: str) -> bool:
        """Whether the release that made the run knew a column."""
        return True

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(self.scenario)

    @property
    def complete(self) -> bool:
        return len(self.days) == len(self.scenario.calendar.days)

    def head(self, log: str) -> int:
        """How many of a log's items are there. A recorded day has all of its own."""
        return self.timetable.count(log)

    @cached_property
    def stored(self) -> list[str]:
        """The names of the tables that it stores. The others are empty."""
        return stored_tables(self.timetable)

    def read(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A table over all recorded days."""
        days = self.days if name in self.stored else []
        tables = [self.read_day(day, name, columns) for day in days]
        return pa.concat_tables([self.empty(name, columns), *tables])

    def empty(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A table with no rows."""
        if name not in self._empty_tables:
            self._empty_tables[name] = TABLES[name].schema(self.scenario).empty_table()
        return self._empty_tables[name].select(columns) if columns else self._empty_tables[name]

    @cached_property
    def _empty_tables(self) -> dict[str, pa.Table]:
        return {}
