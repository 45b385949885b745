"""A day's record as the rows of the run folder's tables."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

import pyarrow as pa

from gateclock.domain.book import Status
from gateclock.domain.gate import Gate
from gateclock.domain.logs import BALANCING, DAY_AHEAD, READINGS, SETTLEMENT, TELEMETRY
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import Flow, Schedule
from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.runs.columns import BY_COLUMN
from gateclock.runs.market_rows import MarketRows
from gateclock.runs.schema import MARKET_TABLES, schema, stored_tables
from gateclock.settlement.ledger import correctable

Rows = Iterator[tuple[Any, ...]]
When = tuple[date, int, int]

_LOG_OF = {
    **dict.fromkeys(("prices", "awards", "flows", "orders"), DAY_AHEAD),
    **dict.fromkeys(("balancing", "activations"), BALANCING),
    "late_readings": READINGS,
    "ledger": SETTLEMENT,
}


def logs_of(timetable: Timetable, table: str) -> list[str]:
    """The logs that a table of results is made from."""
    if table == "readings":
        return [TELEMETRY, READINGS]
    if table in _LOG_OF:
        return [_LOG_OF[table]]
    has_smp = table == "market_prices" and timetable.scenario.is_pool
    return [*timetable.market_of, *[SETTLEMENT] * has_smp]


def day_tables(
    timetable: Timetable, record: DayRecord, names: Iterable[str] | None = None
) -> dict[str, pa.Table]:
    """By default those that the run folder stores."""
    rows, tables = _DayRows(timetable, record), {}
    for name in stored_tables(timetable.scenario) if names is None else names:
        fields = schema(name, timetable.scenario.timezone)
        if name in BY_COLUMN:
            columns = BY_COLUMN[name](timetable.scenario, record)
        else:
            source = MarketRows(timetable, record) if name in MARKET_TABLES else rows
            columns = list(zip(*getattr(source, name)(), strict=True)) or [()] * len(fields)
        arrays = [
            values if isinstance(values, pa.Array) else pa.array(values, field.type)
            for values, field in zip(columns, fields, strict=True)
        ]
        tables[name] = pa.Table.from_arrays(arrays, schema=fields)
    return tables


def _mw(kw: int | None) -> float | None:
    return None if kw is None else kw / KW_PER_MW


class _DayRows:
    """A method for each small table, under its name. A day under way lacks its later cycles."""

    def __init__(self, timetable: Timetable, record: DayRecord) -> None:
        self._timetable, self._scenario, self._record = timetable, timetable.scenario, record

    def _when(self, index: int) -> When:
        cycle = self._scenario.calendar.cycle(index)
        return cycle.day.date, cycle.start_us, cycle.period

    def _price(self, ticks: int) -> float:
        return float(self._scenario.prices.from_ticks(ticks))

    def _by_cycle(self, items: Iterable[Any]) -> Iterator[tuple[When, Any]]:
        return zip(map(self._when, self._record.day.cycles), items, strict=False)

    def _schedules(self) -> Iterator[tuple[When, Schedule]]:
        for result in self._record.results[DAY_AHEAD]:
            yield from self._by_cycle(result.schedules)

    def prices(self) -> Rows:
        for when, schedule in self._schedules():
            zones = zip(self._scenario.zones, schedule.price, schedule.status, strict=True)
            for zone, ticks, status in zones:
                price = self._price(ticks)
                own = None if status == Status.NO_TRADE else price
                yield *when, zone, own, Status(status).name.lower(), price

    def flows(self) -> Rows:
        for when, schedule in self._schedules():
            for link, kw in zip(self._scenario.links, schedule.flow_kw, strict=True):
                yield *when, link.source, link.target, _mw(kw), None
            if self._scenario.is_nodal:
                network = self._timetable.markets[DAY_AHEAD].grid
                on_links = (
                    Flow(*ends, kw)
                    for ends, kw in zip(self._scenario.link_ends, schedule.flow_kw, strict=True)
                )
                flows_kw = network.power.flows_kw(network.at_nodes(schedule.award_kw, on_links))
                for line, kw in zip(self._scenario.lines, flows_kw.tolist(), strict=True):
                    yield *when, line.source, line.target, _mw(kw), line.name

    def constraints(self) -> Rows:
        for gate, result in self._record.auctions(self._timetable):
            for offset, name, outage, kw, limit_kw, shadow_price in result.binding:
                when = self._when(gate.cycles[offset])
                yield *when, gate.market, name, outage, _mw(kw), _mw(limit_kw), shadow_price

    def orders(self) -> Rows:
        for result in self._record.results[DAY_AHEAD]:
            for order in result.search.orders if result.search else ():
                yield self._record.day.date, *order

    def balancing(self) -> Rows:
        for when, result in self._by_cycle(self._record.results[BALANCING]):
            columns = (self._scenario.zones, result.imbalance_kw, result.price, result.unmet_kw)
            directions = result.direction or [None] * len(result.price)
            for zone, kw, ticks, unmet_kw, direction in zip(*columns, directions, strict=True):
                yield *when, zone, _mw(kw), self._price(ticks), _mw(unmet_kw), direction

    def activations(self) -> Rows:
        for when, result in self._by_cycle(self._record.results[BALANCING]):
            for unit, kw, ticks in result.activations:
                yield *when, self._scenario.units[unit].zone, unit, _mw(kw), self._price(ticks)

    def late_readings(self) -> Rows:
        for index, read in enumerate(self._record.results[READINGS], self._record.day.cycles.start):
            now = self._scenario.calendar.cycle(index)
            for earlier, unit, kw in read.late:
                status = "used" if correctable(self._scenario, earlier, now) else "refused"
                yield *self._when(earlier), unit, _mw(kw), status, now.day.date, now.period

    def gates(self) -> Rows:
        for gate, result in self._record.auctions(self._timetable):
            arrivals, intake = self._record.arrivals[gate.auction], result.intake
            refused = sum(1 for arrival in arrivals if arrival.refusal) + len(intake.malformed)
            counts = (len(arrivals) - refused, refused)
            day, start_us, period = self._when(gate.cycles[0])
            when = (day, start_us, period if gate.real_time else None)
            lag, publish, *stages = self._durations_ms(gate)
            ending: tuple[Any, Any] = (None, None)
            if search := result.order_search:
                ending = ("stopped" if search.stopped else "optimal", search.gap)
            head = (gate.auction, gate.market, *counts, lag, publish)
            yield *head, *when, *stages, intake.digest, *ending

    def _durations_ms(self, gate: Gate) -> list[float | None]:
        if (at := self._record.timings.get(gate.auction)) is None:
            return [None] * 6
        spans_us = (
            at.closed_us - at.due_us,
            at.published_us - at.due_us,
            at.started_us - at.enqueued_us,
            at.read_us - at.started_us,
            at.solved_us - at.read_us,
            at.settling_us or None,
        )
        return [span_us and span_us / 1000 for span_us in spans_us]

    def bids(self) -> Rows:
        for gate, result in self._record.auctions(self._timetable):
            intake, head = result.intake, (gate.day.date, gate.auction)
            status_of = dict.fromkeys(intake.used, "used") | dict.fromkeys(
                intake.malformed, "malformed"
            )
            for position, arrival in enumerate(self._record.arrivals[gate.auction]):
                unit, bid_id, market_us, wall_us, body, refusal, reason = arrival
                status = refusal or status_of.get(position, "replaced")
                reason = intake.malformed.get(position, reason)
                yield *head, unit, bid_id, market_us, wall_us, status, reason, body
            for unit in intake.standing:
                yield *head, unit, "", None, None, "standing", "", None

    def outages(self) -> Rows:
        """An outage over several days has a row on each."""
        day = self._record.day
        day_end_us = self._scenario.calendar.cycle(day.cycles[-1]).end_us
        for unit, start_us, end_us, announced_us in self._record.incidents.outages:
            start_us, end_us = max(start_us, day.start_us), min(end_us, day_end_us)
            if start_us < end_us:
                yield day.date, unit, start_us, end_us, announced_us

    def late_results(self) -> Rows:
        for index, auction in sorted(self._record.incidents.late_results.items()):
            if index in self._record.day.cycles:
                yield *self._when(index), auction
