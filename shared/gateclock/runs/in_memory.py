"""A run's tables without a folder. They are kept compressed, so that a year stays small."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from gateclock.domain.calendar import Day
from gateclock.domain.scenario import Scenario
from gateclock.runs.recorded import RecordedRun

_COMPRESSED = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
_ONE_THREAD = pa.ipc.IpcReadOptions(use_threads=False)


class RunInMemory(RecordedRun):
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._days: list[dict[str, bytes]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._scenario.model_dump_json(), self._days)

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @property
    def days(self) -> list[Day]:
        return self._scenario.calendar.days[: len(self._days)]

    def place(self, day: Day | None = None) -> str:
        return "in memory"

    def write_day(self, day: Day, tables: Mapping[str, pa.Table]) -> None:
        self._days.append({name: _packed(table) for name, table in tables.items()})

    def read_day(self, day: Day, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        if name not in self._days[day.index]:
            return self.empty(name, columns)
        table = pa.ipc.open_stream(self._days[day.index][name], options=_ONE_THREAD).read_all()
        return table.select(columns) if columns else table


def _packed(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=_COMPRESSED) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


def _unpickled(scenario: str, days: list[dict[str, bytes]]) -> RunInMemory:
    run = RunInMemory(Scenario.model_validate_json(scenario))
    run._days = days
    return run
