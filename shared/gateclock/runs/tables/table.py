"""How a table and its columns are declared."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gateclock.domain.scenario import Scenario
from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.runs.tables.kinds import DATE, TIME, WHOLE, Kind

# What a table's rows are made from, by name. Most attributes have an item for each row.
Rows = SimpleNamespace


class Column(NamedTuple):
    """`source` gives the engine's values: a function of the `Rows`, or one of their attributes.

    `move.kw` stands for the field `kw` of each item of `rows.move`. The default is its own name.
    `added` is the version of the run folder that first had it; in older ones it reads as empty.
    """

    name: str
    kind: Kind
    meaning: str
    source: str | Callable[[Rows], Any] = ""
    added: int = 1

    def values(self, rows: Rows) -> Any:
        if callable(self.source):
            return self.source(rows)
        name, _, field = (self.source or self.name).partition(".")
        items = getattr(rows, name)
        return list(map(attrgetter(field), items)) if field else items


@dataclass(frozen=True)
class Table:
    """`rows` takes a day's record, of which it reads only `logs`. A day under way is cut short."""

    name: str
    meaning: str
    columns: Sequence[Column]
    rows: Callable[[Timetable, DayRecord], Rows]
    logs: Callable[[Timetable], Sequence[str]] = lambda timetable: list(timetable.market_of)
    added: int = 1
    # Whether a run's days have a file for it, and whether only those do on which it has rows.
    stored: Callable[[Timetable], bool] = lambda _: True
    only_with_rows: bool = False

    def schema(self, scenario: Scenario) -> pa.Schema:
        return pa.schema([(column.name, column.kind.type(scenario)) for column in self.columns])

    def lacking_in(self, version: int) -> set[str]:
        """The columns that came after a version of the run folder."""
        return {column.name for column in self.columns if max(self.added, column.added) > version}

    def build(self, timetable: Timetable, record: DayRecord) -> pa.Table:
        scenario, rows = timetable.scenario, self.rows(timetable, record)
        rows.scenario, rows.record = scenario, record
        arrays = [column.kind.write(scenario, column.values(rows)) for column in self.columns]
        return pa.Table.from_arrays(arrays, [column.name for column in self.columns])

    def restore(self, scenario: Scenario, table: pa.Table) -> dict[str, Any]:
        """The engine's values for each column that `table` has."""
        return {
            column.name: column.kind.read(scenario, table[column.name])
            for column in self.columns
            if column.name in table.column_names
        }


def listed(names: str, rows: Iterable[tuple[Any, ...]]) -> Rows:
    """From a tuple for each row, and the names of its items."""
    columns: Iterator[tuple[Any, ...]] = zip(*rows, strict=True)
    return Rows(**{name: next(columns, ()) for name in names.split()})


def joined(arrays: Sequence[Any], dtype: type = np.int64) -> Any:
    """Arrays end to end, also where there are none."""
    return np.concatenate(arrays) if len(arrays) else np.zeros(0, dtype=dtype)


def cycle_of(rows: Rows) -> Any:
    """The day, start and period of each row's `cycle`, worked out once for all three columns."""
    if not hasattr(rows, "_when"):
        rows._when = rows.scenario.calendar.when(np.asarray(rows.cycle, dtype=np.int64))
    return rows._when


DAY = Column("day", DATE, "The delivery day", lambda rows: cycle_of(rows).day)
START = Column("start", TIME, "When the cycle starts", lambda rows: cycle_of(rows).start_us)
PERIOD = Column("period", WHOLE, "The day's cycle, from 1", lambda rows: cycle_of(rows).period)
CYCLE = (DAY, START, PERIOD)
