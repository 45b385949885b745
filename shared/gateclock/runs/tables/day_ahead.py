"""The tables of the day-ahead auction."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gateclock.domain.book import Status
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.results import DayAheadResult
from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.runs.tables.kinds import (
    NUMBER,
    POWER,
    PRICE,
    TEXT,
    UNIT,
    ZONE,
    Coded,
    WithGaps,
    in_unit,
)
from gateclock.runs.tables.table import CYCLE, DAY, Column, Rows, Table, listed

_STATUSES = [status.name.lower() for status in Status]


def _logs(_: Timetable) -> list[str]:
    return [DAY_AHEAD]


def _result(record: DayRecord) -> DayAheadResult:
    [result] = record.results[DAY_AHEAD]
    assert isinstance(result, DayAheadResult)
    return result


def _prices(_: Timetable, record: DayRecord) -> Rows:
    result = _result(record)
    offset, zone = np.indices(result.price.shape).reshape(2, -1)
    cycle, status = record.day.cycles.start + offset, result.by_period("status").ravel()
    return Rows(cycle=cycle, zone=zone, price=result.price.ravel(), status=status)


PRICES = Table(
    "prices",
    "The day-ahead price of each zone and cycle.",
    [
        *CYCLE,
        Column("zone", ZONE, "The bidding zone"),
        Column(
            "price",
            PRICE,
            "The zone's price. It is empty where the status is `no_trade`",
            lambda rows: WithGaps(rows.price, rows.status == Status.NO_TRADE.value),
        ),
        Column(
            "status",
            TEXT,
            "`cleared`, `no_trade` or `shortage`",
            lambda rows: Coded(_STATUSES, rows.status),
        ),
        Column("settlement_price", PRICE, "`price`, or without trade the zone's latest", "price"),
    ],
    _prices,
    _logs,
)


def _awards(_: Timetable, record: DayRecord) -> Rows:
    schedules = _result(record).schedules
    bid = np.array([(schedule.sells, schedule.buys) for schedule in schedules])
    kw = np.array([(schedule.sell_kw, schedule.buy_kw) for schedule in schedules])
    offset, side, unit = bid.nonzero()
    cycle = record.day.cycles.start + offset
    return Rows(cycle=cycle, offset=offset, side=side, unit=unit, kw=kw[bid])


def _capacity_kw(rows: Rows) -> WithGaps:
    result = _result(rows.record)
    if result.schedules[0].capacity_kw is None:
        return WithGaps(rows.kw, np.ones(len(rows.kw), dtype=bool))
    return WithGaps(result.by_period("capacity_kw")[rows.offset, rows.unit], rows.side == 1)


def _own_price(rows: Rows) -> WithGaps:
    if rows.scenario.day_ahead.pricing != "pay_as_bid":
        return WithGaps(np.zeros(len(rows.kw)), np.ones(len(rows.kw), dtype=bool))
    result, count = _result(rows.record), len(rows.scenario.fleet)
    bands = (schedule.sold_bands() for schedule in result.schedules)
    worth = np.array([np.bincount(b.unit, b.kw * b.price.astype(float), count) for b in bands])
    sold_kw = np.maximum(result.award_kw, 0)
    mean = worth.sum(axis=1, keepdims=True) / np.maximum(sold_kw.sum(axis=1, keepdims=True), 1)
    ticks = np.where(sold_kw > 0, worth / np.maximum(sold_kw, 1), mean)[rows.offset, rows.unit]
    return WithGaps((ticks * rows.scenario.prices.tick).round(6), rows.kw == 0)


AWARDS = Table(
    "awards",
    "What each unit that bid in the day-ahead auction was awarded.",
    [
        *CYCLE,
        Column("zone", ZONE, "The unit's zone", lambda rows: rows.scenario.fleet.zone[rows.unit]),
        Column("unit", UNIT, "The unit that bid"),
        Column("side", TEXT, "`sell` or `buy`", lambda rows: Coded(["sell", "buy"], rows.side)),
        Column("mw", POWER, "The award, which is never negative", "kw"),
        Column(
            "capacity_mw",
            POWER,
            "The award in the second clearing for the "
            "[capacity price](contracts.md#capacity-price-can), if there is one",
            _capacity_kw,
        ),
        Column(
            "own_price",
            in_unit(NUMBER, "currency/MWh"),
            "Under `pay_as_bid`, the mean price that the unit gets or pays",
            _own_price,
            added=3,
        ),
    ],
    _awards,
    _logs,
)


def _flows(timetable: Timetable, record: DayRecord) -> Rows:
    scenario, result = timetable.scenario, _result(record)

    def rows() -> Iterator[tuple[Any, ...]]:
        for offset, cycle in enumerate(record.day.cycles):
            schedule = result.schedules[offset]
            for link, kw in zip(scenario.links, schedule.flow_kw, strict=True):
                yield cycle, link, kw, None
            if scenario.is_nodal:
                grid, on_links = timetable.markets[DAY_AHEAD].grid, result.flows(scenario, offset)
                flows_kw = grid.power.flows_kw(grid.at_nodes(schedule.award_kw, on_links))
                for line, kw in zip(scenario.lines, flows_kw.tolist(), strict=True):
                    yield cycle, line, kw, line.name

    return listed("cycle way kw line", rows())


FLOWS = Table(
    "flows",
    "The day-ahead flow on each link, and with nodal prices on each line.",
    [
        *CYCLE,
        Column("from", TEXT, "The zone that sends", "way.source"),
        Column("to", TEXT, "The zone that receives", "way.target"),
        Column("mw", POWER, "The flow. Only a line's can be negative, against its direction", "kw"),
        Column("line", TEXT, "The line's name. It is empty for a link", added=2),
    ],
    _flows,
    _logs,
)


def _orders(_: Timetable, record: DayRecord) -> Rows:
    orders = search.orders if (search := _result(record).search) else []
    return Rows(cycle=[record.day.cycles.start] * len(orders), order=orders)


ORDERS = Table(
    "orders",
    "What became of each [block and complex order](orders.md).",
    [
        DAY,
        Column("unit", TEXT, "The unit that bid", "order.unit"),
        Column("order", TEXT, "The order's id", "order.order"),
        Column("type", TEXT, "`block` or `complex`", "order.type"),
        Column("side", TEXT, "`sell` or `buy`", "order.side"),
        Column("ratio", NUMBER, "The share that was accepted, from 0 to 1", "order.ratio"),
        Column(
            "status", TEXT, "`accepted`, `rejected` or `paradoxically_rejected`", "order.status"
        ),
        Column(
            "surplus",
            in_unit(NUMBER, "currency"),
            "What it gains at the prices, or would have gained",
            "order.surplus",
        ),
    ],
    _orders,
    _logs,
)
