"""A day's record as the rows of the run folder's tables."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from typing import Any

import pyarrow as pa

from gateclock.domain.book import Status
from gateclock.domain.calendar import Gate
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import DayRecord, Intake
from gateclock.domain.scenario import Scenario
from gateclock.runs.schema import TABLES, schema
from gateclock.settlement.ledger import correctable

Rows = Iterator[tuple[Any, ...]]


def day_tables(
    scenario: Scenario, record: DayRecord, names: Iterable[str] = TABLES
) -> dict[str, pa.Table]:
    rows, tables = _DayRows(scenario, record), {}
    for name in names:
        fields = schema(name, scenario.timezone)
        columns = list(zip(*getattr(rows, name)(), strict=True)) or [()] * len(fields)
        arrays = [pa.array(each, field.type) for each, field in zip(columns, fields, strict=True)]
        tables[name] = pa.Table.from_arrays(arrays, schema=fields)
    return tables


def _mw(kw: int | None) -> float | None:
    return None if kw is None else kw / KW_PER_MW


class _DayRows:
    """A method for each table, under its name. A day under way has its later cycles missing."""

    def __init__(self, scenario: Scenario, record: DayRecord) -> None:
        self._scenario, self._record = scenario, record
        self._when = cache(self._locate)
        self._whens = [self._when(index) for index in record.day.cycles]
        self._schedules = list(zip(self._whens, record.day_ahead.schedules, strict=True))

    def _locate(self, index: int) -> tuple[date, int, int]:
        cycle = self._scenario.calendar.cycle(index)
        return cycle.day.date, cycle.start_us, cycle.period

    def _price(self, ticks: int) -> float:
        return float(self._scenario.prices.from_ticks(ticks))

    def prices(self) -> Rows:
        for when, schedule in self._schedules:
            zones = zip(self._scenario.zones, schedule.price, schedule.status, strict=True)
            for zone, ticks, status in zones:
                price = self._price(ticks)
                own = None if status == Status.NO_TRADE else price
                yield *when, zone, own, Status(status).name.lower(), price

    def awards(self) -> Rows:
        for when, schedule in self._schedules:
            for side, award_kw in (("sell", schedule.sell_kw), ("buy", schedule.buy_kw)):
                capacity_kw = schedule.capacity_kw if side == "sell" else {}
                for unit, kw in award_kw.items():
                    zone = self._scenario.units[unit].zone
                    yield *when, zone, unit, side, _mw(kw), _mw(capacity_kw.get(unit))

    def flows(self) -> Rows:
        for when, schedule in self._schedules:
            for link, kw in zip(self._scenario.links, schedule.flow_kw, strict=True):
                yield *when, link.source, link.target, _mw(kw)

    def orders(self) -> Rows:
        if search := self._record.day_ahead.search:
            yield from ((self._record.day.date, *order) for order in search.orders)

    def balancing(self) -> Rows:
        for when, result in zip(self._whens, self._record.balancing, strict=False):
            columns = (self._scenario.zones, result.imbalance_kw, result.price, result.unmet_kw)
            for zone, kw, ticks, unmet_kw in zip(*columns, strict=True):
                yield *when, zone, _mw(kw), self._price(ticks), _mw(unmet_kw)

    def activations(self) -> Rows:
        for when, result in zip(self._whens, self._record.balancing, strict=False):
            for unit, kw, ticks in result.activations:
                yield *when, self._scenario.units[unit].zone, unit, _mw(kw), self._price(ticks)

    def readings(self) -> Rows:
        cycles = zip(self._whens, self._record.telemetry, self._record.readings, strict=True)
        for when, telemetry, read in cycles:
            for unit in self._scenario.units:
                yield *when, unit, _mw(telemetry.deviation_kw.get(unit)), _mw(read.kw.get(unit))

    def late_readings(self) -> Rows:
        for index, read in zip(self._record.day.cycles, self._record.readings, strict=True):
            now = self._scenario.calendar.cycle(index)
            for earlier, unit, kw in read.late:
                status = "used" if correctable(self._scenario, earlier, now) else "refused"
                yield *self._when(earlier), unit, _mw(kw), status, now.day.date, now.period

    def ledger(self) -> Rows:
        scale = 10**self._scenario.decimals
        for (posted, _, in_period), entries in zip(self._whens, self._record.entries, strict=False):
            stem = f"{posted:%Y%m%d}-{in_period:03}"
            for number, entry in enumerate(entries, 1):
                day, *cycle = self._when(entry.cycle)
                start_us, period = (None, None) if entry.window else cycle
                head = (f"{stem}-{number:04}", day, period, entry.kind)
                tail = (entry.rule, entry.contract, " ".join(entry.flags))
                for account, unit, amount, quantity, rate, offset in entry.postings:
                    arithmetic = (quantity + 0.0, rate, offset / scale)
                    yield *head, account, unit, amount / scale, start_us, *arithmetic, *tail, amount

    def _intakes(self) -> Iterator[tuple[Gate, Intake]]:
        intakes = [self._record.day_ahead.intake, *(each.intake for each in self._record.balancing)]
        gates = self._scenario.timetable.gates_of(self._record.day)
        return zip(gates, intakes, strict=True)

    def gates(self) -> Rows:
        for gate, intake in self._intakes():
            arrivals = self._record.arrivals[gate.auction]
            refused = sum(bool(each.refusal) for each in arrivals) + len(intake.malformed)
            when: tuple[Any, ...] = (gate.day.date, gate.day.start_us, None)
            if gate.market == "balancing":
                when = self._when(gate.index)
            lag, publish, *stages = self._durations_ms(gate)
            counts = (len(arrivals) - refused, refused)
            search = self._record.day_ahead.search if gate.market == "day_ahead" else None
            ending = (
                ("stopped" if search.stopped else "optimal", search.gap) if search else (None, None)
            )
            yield (
                gate.auction,
                gate.market,
                *counts,
                lag,
                publish,
                *when,
                *stages,
                intake.digest,
                *ending,
            )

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
        return [each and each / 1000 for each in spans_us]

    def bids(self) -> Rows:
        for gate, intake in self._intakes():
            used, head = set(intake.used), (gate.day.date, gate.auction)
            for position, each in enumerate(self._record.arrivals[gate.auction]):
                status = each.refusal or ("used" if position in used else "replaced")
                if position in intake.malformed:
                    status = "malformed"
                reason = intake.malformed.get(position, each.reason)
                yield (
                    *head,
                    each.unit,
                    each.id,
                    each.market_us,
                    each.wall_us,
                    status,
                    reason,
                    each.body,
                )
            for unit in intake.standing:
                yield *head, unit, "", None, None, "standing", "", None
