"""The tables of the markets under `markets`, and of the limits that bind on a grid."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import Any

from gateclock.domain.gate import ENERGY, Gate
from gateclock.domain.logs import DAY_AHEAD, SETTLEMENT
from gateclock.domain.market_results import ListedResult, TradedCycle
from gateclock.domain.results import BalancingResult, DayAheadResult
from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.markets.pool import EX_POST
from gateclock.runs.tables.kinds import NUMBER, POWER, PRICE, TEXT, TIME, ZONE, in_unit
from gateclock.runs.tables.table import CYCLE, DAY, PERIOD, START, Column, Rows, Table, listed

_MARKET = Column("market", TEXT, "The market's name", "gate.market")
_AUCTION = (DAY, PERIOD, _MARKET, Column("auction", TEXT, "The auction or window", "gate.auction"))
_UNIT = Column("unit", TEXT, "The unit that bid", "trade.unit")
_ZONE = Column("zone", ZONE, "The unit's zone")
_PRODUCT = Column(
    "product",
    TEXT,
    "`energy`, `reserve_up`, `reserve_down`, `redispatch`, or a product of your own",
)
_PRODUCTS_PRICE = in_unit(PRICE, "currency/MWh, or for the product's own unit")


def _has_more_markets(timetable: Timetable) -> bool:
    scenario, has_smp = timetable.scenario, timetable.markets[DAY_AHEAD].prices_ex_post
    return bool(scenario.markets or has_smp or scenario.balancing.coupled or scenario.is_nodal)


_market_table = partial(Table, added=2, stored=_has_more_markets)


def _traded(
    timetable: Timetable, record: DayRecord
) -> Iterator[tuple[int, Gate, str, TradedCycle]]:
    """Each cycle, gate and product of the listed markets, with what was traded."""
    for gate, result in record.auctions(timetable):
        if isinstance(result, ListedResult):
            cycles = gate.cycles
            for product, by_offset in result.traded().items():
                for offset, traded in by_offset.items():
                    yield cycles[offset], gate, product, traded


def _trades(timetable: Timetable, record: DayRecord) -> Rows:
    def rows() -> Iterator[tuple[Any, ...]]:
        members = timetable.scenario.members
        for cycle, gate, product, traded in _traded(timetable, record):
            fills = traded.filled or repeat((None, None))
            for trade, filled in zip(traded.trades, fills, strict=False):
                zone = members[trade.unit].zone
                price = traded.price[zone] if trade.price is None else trade.price
                yield cycle, gate, product, trade, zone, price, *filled

    return listed("cycle gate product trade zone price order time", rows())


TRADES = _market_table(
    "trades",
    "The trades in the scenario's `markets`. A fill in continuous trading is two rows, "
    "the seller's first.",
    [
        *_AUCTION,
        _UNIT,
        _ZONE,
        _PRODUCT,
        Column("mw", POWER, "Selling is positive, and so is reserve either way", "trade.kw"),
        Column("price", _PRODUCTS_PRICE, "The price that is paid"),
        START,
        Column(
            "order", TEXT, "In continuous trading, the id of the order that was filled", added=3
        ),
        Column("time", TIME, "In continuous trading, the market time of the fill", added=3),
    ],
    _trades,
)


def _market_prices(timetable: Timetable, record: DayRecord) -> Rows:
    def rows() -> Iterator[tuple[Any, ...]]:
        for cycle, gate, product, traded in _traded(timetable, record):
            for zone, price in enumerate(traded.price):
                if price is not None or not gate.rules.continuous:
                    unmet_kw = traded.unmet_kw[zone] if traded.unmet_kw else None
                    yield cycle, gate, zone, product, price, unmet_kw
        if prices := _ex_post_prices(record):
            gate = timetable.gate(DAY_AHEAD, record.day.index)
            gate = replace(gate, market=EX_POST, auction=f"{EX_POST}-{record.day.date}")
            for cycle, ticks in sorted(prices.items()):
                for zone in range(len(timetable.scenario.zones)):
                    yield cycle, gate, zone, ENERGY.name, ticks, None

    return listed("cycle gate zone product price unmet_kw", rows())


def _ex_post_prices(record: DayRecord) -> dict[int, int]:
    """The last that a day has set for its own cycles, and for earlier ones that it has changed."""
    last, before = {}, dict[int, int | None]()
    for settled in record.results.get(SETTLEMENT, ()):
        for price in settled.prices:
            last[price.cycle] = price.ticks
            before.setdefault(price.cycle, price.before)
    return {
        cycle: ticks
        for cycle, ticks in last.items()
        if cycle in record.day.cycles or before[cycle] != ticks
    }


def _logs_of_prices(timetable: Timetable) -> list[str]:
    logs = list(timetable.market_of)
    return [*logs, SETTLEMENT] if timetable.markets[DAY_AHEAD].prices_ex_post else logs


MARKET_PRICES = _market_table(
    "market_prices",
    "The prices in the scenario's `markets`, and a pool's SMP as the market `ex_post`.",
    [
        *_AUCTION,
        Column("zone", ZONE, "The bidding zone"),
        _PRODUCT,
        Column(
            "price",
            _PRODUCTS_PRICE,
            "It is empty without trade, and in redispatch, which pays each offer its own. A "
            "window of continuous trading has the mean price of each "
            "zone that traded",
        ),
        START,
        Column("unmet_mw", POWER, "What is not covered of a reserve requirement", "unmet_kw"),
    ],
    _market_prices,
    _logs_of_prices,
)


def _market_flows(timetable: Timetable, record: DayRecord) -> Rows:
    found = [(cycle, gate, traded.flows) for cycle, gate, _, traded in _traded(timetable, record)]
    for gate, result in record.auctions(timetable):
        if isinstance(result, BalancingResult):
            found.append((gate.cycles[0], gate, result.exchanged))
    rows = ((cycle, gate, flow) for cycle, gate, flows in found for flow in flows)
    return listed("cycle gate flow", rows)


MARKET_FLOWS = _market_table(
    "market_flows",
    "What an auction, a window or coupled balancing adds to the earlier flows on the links.",
    [
        *_AUCTION,
        Column("from", ZONE, "The zone that sends", "flow.source"),
        Column("to", ZONE, "The zone that receives", "flow.target"),
        Column("mw", POWER, "The added flow", "flow.kw"),
        START,
    ],
    _market_flows,
)


def _clipped(timetable: Timetable, record: DayRecord) -> Rows:
    scenario = timetable.scenario
    found = [
        (cycle, gate, ENERGY.name, result.clipped(scenario.fleet, offset))
        for gate, result in record.auctions(timetable)
        if isinstance(result, DayAheadResult)
        for offset, cycle in enumerate(gate.cycles)
    ]
    for cycle, gate, product, traded in _traded(timetable, record):
        found.append((cycle, gate, product, traded.clipped))
    rows = (
        (cycle, gate, product, trade, scenario.members[trade.unit].zone)
        for cycle, gate, product, trades in found
        for trade in trades
    )
    return listed("cycle gate product trade zone", rows)


CLIPPED = _market_table(
    "clipped",
    "What was bid beyond a unit's room, and so was left out of an auction.",
    [
        *_AUCTION,
        _UNIT,
        _ZONE,
        _PRODUCT,
        Column("mw", POWER, "Selling is positive", "trade.kw"),
        START,
    ],
    _clipped,
)


def _constraints(timetable: Timetable, record: DayRecord) -> Rows:
    rows = (
        (gate.cycles[limit.offset], gate, limit)
        for gate, result in record.auctions(timetable)
        for limit in result.binding
    )
    return listed("cycle gate limit", rows)


CONSTRAINTS = Table(
    "constraints",
    "The limits that bind on [a grid](grid.md), or are passed.",
    [
        *CYCLE,
        _MARKET,
        Column("name", TEXT, "The line, or the row of the domain", "limit.name"),
        Column("outage", TEXT, "Under N-1, the line whose loss makes it bind", "limit.outage"),
        Column("mw", POWER, "The flow", "limit.kw"),
        Column("limit_mw", POWER, "The limit", "limit.limit_kw"),
        Column(
            "shadow_price",
            in_unit(NUMBER, "currency/MWh"),
            "The welfare that one more MW of the limit would add",
            "limit.shadow_price",
        ),
    ],
    _constraints,
    added=2,
    stored=lambda timetable: bool(timetable.scenario.lines or timetable.scenario.domain),
)
