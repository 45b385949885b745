"""What a run offers to those who read it, whether it is kept in a folder or in memory."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property

import pyarrow as pa

from gateclock.domain.calendar import Day
from gateclock.domain.scenario import Scenario
from gateclock.engine.timetable import Timetable
from gateclock.runs.schema import schema, stored_tables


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

    def records(self, table: str, column: str) -> bool:
        """Whether the release that made the run knew a column."""
        return True

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(self.scenario)

    @property
    def complete(self) -> bool:
        return len(self.days) == len(self.scenario.calendar.days)

    def read(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A table over all recorded days."""
        days = self.days if name in stored_tables(self.scenario) else []
        tables = [self.read_day(day, name, columns) for day in days]
        return pa.concat_tables([self._fields(name, columns).empty_table(), *tables])

    def _fields(self, name: str, columns: Sequence[str] | None) -> pa.Schema:
        fields = schema(name, self.scenario.timezone)
        return pa.schema(map(fields.field, columns)) if columns else fields
