"""A run that is under way, read like one that is recorded."""

from collections.abc import Callable, Mapping, Sequence

import pyarrow as pa

from gateclock.domain.calendar import Day
from gateclock.domain.logs import BALANCING, DAY_AHEAD, READINGS, SETTLEMENT, TELEMETRY
from gateclock.domain.scenario import Scenario
from gateclock.engine.timetable import Timetable
from gateclock.runs.recorded import RecordedRun

# For each of some logs, which of its items a table is made from.
Items = tuple[tuple[str, range], ...]


class RunSoFar(RecordedRun):
    """The days from `first` whose day-ahead auction is cleared.

    `heads` says how many items each log has. Delivery counts only as far as it is settled.
    """

    def __init__(
        self,
        timetable: Timetable,
        heads: Mapping[str, int],
        table: Callable[[str, Day, Mapping[str, int]], pa.Table],
        first: int = 0,
    ) -> None:
        self.timetable, self._table, self._first = timetable, table, first
        settled = dict.fromkeys((TELEMETRY, BALANCING, READINGS), heads[SETTLEMENT])
        self._heads = {**heads, **settled}

    @property
    def scenario(self) -> Scenario:
        return self.timetable.scenario

    @property
    def days(self) -> list[Day]:
        return self.scenario.calendar.days[self._first : self._heads[DAY_AHEAD]]

    def head(self, log: str) -> int:
        return self._heads[log]

    def place(self, day: Day | None = None) -> str:
        return "the run so far"

    def write_day(self, day: Day, tables: Mapping[str, pa.Table]) -> None:
        raise TypeError("a run that is under way is only read")

    def read_day(self, day: Day, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        if name == "gates":  # It is made from bids and timings, which no result holds.
            return self.empty(name, columns)
        table = self._table(name, day, self._heads)
        return table.select(columns) if columns else table


def items_so_far(
    timetable: Timetable, logs: Sequence[str], day: Day, heads: Mapping[str, int]
) -> Items:
    """The items for a day that some logs already have."""
    indices = {log: timetable.indices(log, day) for log in logs}
    return tuple((log, range(at.start, min(heads[log], at.stop))) for log, at in indices.items())
