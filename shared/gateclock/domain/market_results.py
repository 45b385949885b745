"""What the markets under `markets` publish. Prices are ticks, and power is kW."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.fleet import Fleet
from gateclock.domain.gate import ENERGY, RESERVE_DOWN, RESERVE_UP, Gate
from gateclock.domain.position import Change
from gateclock.domain.results import AuctionResult, Flow, Intake, Trade
from gateclock.domain.scenario import Scenario


class TradeColumns(NamedTuple):
    """A cycle's trades as arrays, each with its price. `net_kw` is their sum by unit."""

    unit: Ints
    kw: Ints
    price: Ints
    net_kw: Ints


@dataclass
class TradedCycle:
    """`price` is None in a zone without trade. `clipped` was bid beyond a unit's room."""

    price: list[int | None]
    trades: list[Trade]
    flows: list[Flow]
    clipped: list[Trade]
    # Of a requirement, by zone.
    unmet_kw: list[int] = field(default_factory=list)
    # In continuous trading, each trade's order and its market time.
    filled: list[tuple[str, int]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._columns: TradeColumns | None = None

    def columns(self, fleet: Fleet) -> TradeColumns:
        if self._columns is None:
            unit = np.array([fleet.numbers[trade.unit] for trade in self.trades], dtype=np.int64)
            kw = np.array([trade.kw for trade in self.trades], dtype=np.int64)
            prices = [
                (self.price[zone] or 0) if trade.price is None else trade.price
                for trade, zone in zip(self.trades, fleet.zone[unit].tolist(), strict=True)
            ]
            net_kw = fleet.total(trade[:2] for trade in self.trades)
            self._columns = TradeColumns(unit, kw, np.array(prices, dtype=np.int64), net_kw)
        return self._columns


# By product, and then by the cycle's place in its gate.
Traded = Mapping[str, Mapping[int, TradedCycle]]


class ListedResult(AuctionResult):
    """It goes into the tables of trades, prices, flows and clipped bids, and comes back."""

    def traded(self) -> Traded:
        raise NotImplementedError

    @classmethod
    def restored(cls, intake: Intake, gate: Gate, traded: Traded, before: Self | None) -> Self:
        """`before` is the result of the market's previous gate for the day."""
        raise NotImplementedError


@dataclass(kw_only=True)
class MarketResult(ListedResult):
    """The result of an auction for one product."""

    cycles: list[TradedCycle]
    product: str = ENERGY.name

    def change(self, fleet: Fleet, gate: Gate, offset: int) -> Change:
        if not gate.product.moves_energy:
            return Change()
        return Change(self.cycles[offset].columns(fleet).net_kw)

    def flows(self, scenario: Scenario, offset: int) -> Sequence[Flow]:
        return self.cycles[offset].flows

    def clipped(self, fleet: Fleet, offset: int) -> Sequence[Trade]:
        return self.cycles[offset].clipped

    def traded(self) -> Traded:
        return {self.product: dict(enumerate(self.cycles))}

    @classmethod
    def restored(cls, intake: Intake, gate: Gate, traded: Traded, before: Self | None) -> Self:
        product = gate.product.name
        return cls(intake=intake, cycles=list(traded[product].values()), product=product)


@dataclass(kw_only=True)
class ReserveResult(ListedResult):
    up: list[TradedCycle]
    down: list[TradedCycle]

    def change(self, fleet: Fleet, gate: Gate, offset: int) -> Change:
        return Change(
            reserve_up_kw=self.up[offset].columns(fleet).net_kw,
            reserve_down_kw=self.down[offset].columns(fleet).net_kw,
        )

    def traded(self) -> Traded:
        return {RESERVE_UP: dict(enumerate(self.up)), RESERVE_DOWN: dict(enumerate(self.down))}

    @classmethod
    def restored(cls, intake: Intake, gate: Gate, traded: Traded, before: Self | None) -> Self:
        up, down = (list(traded[product].values()) for product in (RESERVE_UP, RESERVE_DOWN))
        return cls(intake=intake, up=up, down=down)


class Resting(NamedTuple):
    """An order that waits in the book."""

    period: int
    unit: str
    id: str
    sell: bool
    price: int
    kw: int


class Turnover(NamedTuple):
    """A unit's trades for one cycle. A worth is the sum of kW times price."""

    sold_kw: int = 0
    sold_worth: int = 0
    bought_kw: int = 0
    bought_worth: int = 0
    last_us: int = 0

    def plus(self, kw: int, price: int, at_us: int) -> "Turnover":
        sold_kw, sold_worth, bought_kw, bought_worth, _ = self
        if kw > 0:
            return Turnover(sold_kw + kw, sold_worth + kw * price, bought_kw, bought_worth, at_us)
        return Turnover(sold_kw, sold_worth, bought_kw - kw, bought_worth - kw * price, at_us)


_NO_TURNOVER = Turnover()


class Totals(NamedTuple):
    """All continuous trading for one cycle so far."""

    units: dict[str, Turnover]
    flows: list[Flow]

    def plus(self, cycle: TradedCycle, at_us: int) -> "Totals":
        units, flow_kw = dict(self.units), dict[tuple[int, int], int]()
        for unit, kw, price in cycle.trades:
            units[unit] = units.get(unit, _NO_TURNOVER).plus(kw, price or 0, at_us)
        for source, target, kw in (*self.flows, *cycle.flows):
            flow_kw[source, target] = flow_kw.get((source, target), 0) + kw
        return Totals(units, [Flow(*ends, kw) for ends, kw in flow_kw.items()])


_NO_TOTALS = Totals({}, [])


@dataclass(kw_only=True)
class WindowResult(ListedResult):
    """A window of continuous trading. `cycles` and `totals` are by period.

    `totals` and `book` take in the earlier windows, so a later step reads only the last one.
    """

    first_period: int
    cycles: dict[int, TradedCycle]
    totals: dict[int, Totals]
    book: list[Resting]

    def totals_at(self, offset: int) -> Totals:
        return self.totals.get(self.first_period + offset, _NO_TOTALS)

    def change(self, fleet: Fleet, gate: Gate, offset: int) -> Change:
        if not (units := self.totals_at(offset).units):
            return Change()
        return Change(fleet.total([(unit, t.sold_kw - t.bought_kw) for unit, t in units.items()]))

    def flows(self, scenario: Scenario, offset: int) -> Sequence[Flow]:
        return self.totals_at(offset).flows

    def traded_us(self, fleet: Fleet, gate: Gate, offset: int) -> Ints:
        units = self.totals_at(offset).units
        return fleet.total((unit, turnover.last_us) for unit, turnover in units.items())

    def traded(self) -> Traded:
        first = self.first_period
        return {ENERGY.name: {period - first: cycle for period, cycle in self.cycles.items()}}

    @classmethod
    def restored(cls, intake: Intake, gate: Gate, traded: Traded, before: Self | None) -> Self:
        """Without its book, which only clearing needs, and which follows from the bids."""
        found = traded.get(ENERGY.name, {})
        cycles = {gate.periods[offset]: found[offset] for offset in sorted(found)}
        return cls.after(before, intake, gate, cycles, [])

    @classmethod
    def after(
        cls,
        before: Self | None,
        intake: Intake,
        gate: Gate,
        cycles: dict[int, TradedCycle],
        book: list[Resting],
    ) -> Self:
        earlier = before.totals if before else {}
        totals = {period: sums for period, sums in earlier.items() if period in gate.periods}
        for period, cycle in cycles.items():
            totals[period] = totals.get(period, _NO_TOTALS).plus(cycle, gate.opens_us)
        return cls(
            intake=intake, first_period=gate.periods[0], cycles=cycles, totals=totals, book=book
        )
