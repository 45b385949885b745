"""A live run's tables so far: recorded days from the run folder, and the rest from Redis."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

import pyarrow as pa

from gateclock.bus import gates, step_results
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.domain.bids import Arrival
from gateclock.domain.calendar import Day
from gateclock.domain.errors import InputError
from gateclock.domain.gate import Gate
from gateclock.domain.logs import DAY_AHEAD, Trimmed
from gateclock.domain.results import AuctionResult
from gateclock.engine.record import DayRecord
from gateclock.runs.folder import RunFolder
from gateclock.runs.restore import RestoredDay
from gateclock.runs.so_far import Items, items_so_far
from gateclock.runs.tables.catalog import TABLES

T = TypeVar("T")


class History:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._live_table = lru_cache(maxsize=16)(self._build)
        self._known = lru_cache(maxsize=2 * len(bus.timetable.logs))(lambda *_: list[Any]())
        self._reading = Lock()

    @cached_property
    def folder(self) -> RunFolder:
        try:
            return RunFolder(Path(self._bus.view().fields["folder"]))
        except InputError:
            raise InputError(
                "that day has moved to the run folder, which this host lacks; ask over HTTP"
            ) from None

    def table(
        self, name: str, day: Day, view: View, heads: Mapping[str, int] | None = None
    ) -> pa.Table:
        """Any table of results, with as much of the day as is there, or as `heads` allow."""
        timetable, logs = self._bus.timetable, TABLES[name].logs(self._bus.timetable)
        finished = items_so_far(
            timetable, logs, day, heads or {log: view.head(log) for log in logs}
        )
        if not any(indices for _, indices in finished):
            return TABLES[name].schema(self._bus.scenario).empty_table()
        return self._wherever(
            day,
            view,
            lambda: self._live_table(name, day, finished, self._bus.watch.history),
            lambda: self.folder.read_day(day, name),
        )

    def result(self, gate: Gate, view: View) -> AuctionResult:
        """That of an auction which is cleared."""
        place = self._bus.timetable.indices(gate.log, gate.day).index(gate.index)
        result: AuctionResult = self._wherever(
            gate.day,
            view,
            lambda: step_results.read(self._bus, gate.log, gate.index),
            lambda: RestoredDay(self.folder, gate.day).results()[gate.log][place],
        )
        return result

    def search_summary(self, day: Day, view: View) -> dict[str, object]:
        orders = self.table("orders", day, view)
        if not orders.num_rows:
            return {"orders": []}
        search = self.result(self._bus.timetable.gate(DAY_AHEAD, day.index), view).order_search
        counts = orders.group_by(["type", "side", "status"], use_threads=False).aggregate(
            [([], "count_all")]
        )
        ending = {"stopped": search and search.stopped, "gap": search and search.gap}
        return {"orders": counts.to_pylist()} | ending

    def arrivals(self, gate: Gate, view: View) -> list[Arrival]:
        """What came to a gate so far. It is for the caller to keep an open gate's bids sealed."""

        def live() -> list[Arrival]:
            found = gates.accepted(self._bus, gate.auction) + gates.refused(self._bus, gate.auction)
            if self._bus.view().head("recorded") > gate.day.index:
                raise Trimmed("the day was recorded meanwhile")
            return found

        return self._wherever(
            gate.day, view, live, lambda: RestoredDay(self.folder, gate.day).arrivals[gate.auction]
        )

    def _wherever(
        self, day: Day, view: View, live: Callable[[], T], recorded: Callable[[], T]
    ) -> T:
        try:
            return recorded() if day.index < view.head("recorded") else live()
        except (Trimmed, InputError) as error:
            # Redis still has a recorded day's results, and a day may be recorded at any moment.
            if isinstance(error, Trimmed):
                return recorded()
            try:
                return live()
            except Trimmed:
                raise error from None

    def _items(self, log: str, indices: range) -> list[Any]:
        """An item never changes, so only those that came since the last call are read."""
        known = self._known(log, indices.start, self._bus.watch.history)
        with self._reading:
            if missing := indices[len(known) :]:
                known += step_results.read_many(self._bus, log, missing)
            return known[: len(indices)]

    def _build(self, name: str, day: Day, finished: Items, _history: str | None) -> pa.Table:
        items = {log: self._items(log, indices) for log, indices in finished}
        return TABLES[name].build(self._bus.timetable, DayRecord(day, items))
