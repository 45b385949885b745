"""A run's tables without a folder. They are kept compressed, so that a year stays small."""

from collections.abc import Mapping

import pyarrow as pa

from gateclock.domain.calendar import Day
from gateclock.runs.schema import TABLES, schema

_COMPRESSED = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)


class RunInMemory:
    path = "in memory"

    def __init__(self, timezone: str) -> None:
        self._timezone = timezone
        self._days: dict[str, list[bytes]] = {name: [] for name in TABLES}

    def write_day(self, day: Day, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema, options=_COMPRESSED) as stream:
                stream.write_table(table)
            self._days[name].append(sink.getvalue().to_pybytes())

    def read(self, name: str) -> pa.Table:
        days = (pa.ipc.open_stream(stored).read_all() for stored in self._days[name])
        return pa.concat_tables([schema(name, self._timezone).empty_table(), *days])
