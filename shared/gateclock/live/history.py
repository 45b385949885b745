"""A live run's tables so far: recorded days from the run folder, and the rest from Redis."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TypeVar

import pyarrow as pa

from gateclock.bus import gates, results
from gateclock.bus.logs import Trimmed
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.domain.bids import Arrival
from gateclock.domain.calendar import Day, Gate
from gateclock.domain.errors import InputError
from gateclock.domain.results import DayRecord
from gateclock.runs.folder import RunFolder
from gateclock.runs.restore import restore_arrivals
from gateclock.runs.rows import day_tables
from gateclock.runs.schema import schema

T = TypeVar("T")

_LOG_OF = {"balancing": "balancing", "activations": "balancing", "ledger": "settlement"}


class History:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._live_table = lru_cache(maxsize=16)(self._build)

    @cached_property
    def folder(self) -> RunFolder:
        try:
            return RunFolder(Path(self._bus.view().fields["folder"]))
        except InputError:
            raise InputError(
                "that day has moved to the run folder, which this host lacks; ask over HTTP"
            ) from None

    def table(self, name: str, day: Day, view: View) -> pa.Table:
        """One of prices, awards, flows, orders, balancing, activations and ledger."""
        if view.head("day_ahead") <= day.index:
            return schema(name, self._bus.scenario.timezone).empty_table()
        done = view.head(_LOG_OF[name]) if name in _LOG_OF else 0
        cycles = range(day.cycles.start, min(done, day.cycles.stop))
        return self._wherever(
            day,
            view,
            lambda: self._live_table(name, day, cycles),
            lambda: self.folder.read_day(day, name),
        )

    def search_summary(self, day: Day, view: View) -> dict[str, object]:
        orders = self.table("orders", day, view)
        if not orders.num_rows:
            return {"orders": []}

        def live() -> dict[str, object]:
            search = results.day_ahead(self._bus, day.index).search
            return {"stopped": search and search.stopped, "gap": search and search.gap}

        def recorded() -> dict[str, object]:
            gate = self.folder.read_day(day, "gates").slice(0, 1).to_pylist()[0]
            return {"stopped": gate["search"] == "stopped", "gap": gate["gap"]}

        counts = orders.group_by(["type", "side", "status"], use_threads=False).aggregate(
            [([], "count_all")]
        )
        return {"orders": counts.to_pylist()} | self._wherever(day, view, live, recorded)

    def arrivals(self, gate: Gate, view: View) -> list[Arrival]:
        """What came to a gate so far. It is for the caller to keep an open gate's bids sealed."""

        def live() -> list[Arrival]:
            found = gates.accepted(self._bus, gate.auction) + gates.refused(self._bus, gate.auction)
            if self._bus.view().head("recorded") > gate.day.index:
                raise Trimmed("the day was recorded meanwhile")
            return found

        return self._wherever(
            gate.day, view, live, lambda: restore_arrivals(self.folder, gate.day)[gate.auction]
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

    def _build(self, name: str, day: Day, cycles: range) -> pa.Table:
        bus, ledger = self._bus, name == "ledger"
        record = DayRecord(day, {}, results.day_ahead(bus, day.index), [], [], [], [], {})._replace(
            balancing=[] if ledger else results.balancing(bus, cycles),
            entries=results.entries(bus, cycles) if ledger else [],
        )
        return day_tables(bus.scenario, record, [name])[name]
