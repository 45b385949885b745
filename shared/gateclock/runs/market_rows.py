"""A day's record as the rows of `trades`, `market_prices`, `market_flows` and `clipped`."""

from collections.abc import Iterator
from typing import Any

from gateclock.domain.gate import ENERGY, Gate
from gateclock.domain.logs import SETTLEMENT
from gateclock.domain.market_results import ListedResult, TradedCycle
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import BalancingResult, DayAheadResult
from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.markets.pool import AT_SMP, EX_POST

Rows = Iterator[tuple[Any, ...]]


class MarketRows:
    """A method for each table, under its name."""

    def __init__(self, timetable: Timetable, record: DayRecord) -> None:
        self._scenario, self._record = timetable.scenario, record
        self._auctions = list(record.auctions(timetable))

    def _price(self, ticks: int | None) -> float | None:
        return None if ticks is None else float(self._scenario.prices.from_ticks(ticks))

    def _head(self, gate: Gate, offset: int) -> tuple[tuple[Any, ...], int]:
        """A row's first columns, and its start."""
        cycle = self._scenario.calendar.cycle(gate.cycles[offset])
        return (cycle.day.date, cycle.period, gate.market, gate.auction), cycle.start_us

    def _traded(self) -> Iterator[tuple[Gate, str, TradedCycle, tuple[Any, ...], int]]:
        for gate, result in self._auctions:
            for product, cycles in (
                result.traded().items() if isinstance(result, ListedResult) else ()
            ):
                for offset, cycle in cycles.items():
                    yield gate, product, cycle, *self._head(gate, offset)

    def trades(self) -> Rows:
        for _, product, cycle, head, start_us in self._traded():
            for unit, kw, own_price in cycle.trades:
                member = self._scenario.members[unit]
                price = self._price(cycle.price[member.zone] if own_price is None else own_price)
                yield *head, unit, member.unit.zone, product, kw / KW_PER_MW, price, start_us

    def market_prices(self) -> Rows:
        for gate, product, cycle, head, start_us in self._traded():
            for place, (zone, ticks) in enumerate(
                zip(self._scenario.zones, cycle.price, strict=True)
            ):
                unmet_mw = cycle.unmet_kw[place] / KW_PER_MW if cycle.unmet_kw else None
                if ticks is not None or not gate.rules.continuous:
                    yield *head, zone, product, self._price(ticks), start_us, unmet_mw
        for index, smp in sorted(self._smp().items()) if self._scenario.is_pool else ():
            settled = self._scenario.calendar.cycle(index)
            own = (settled.day.date, settled.period, EX_POST, f"{EX_POST}-{self._record.day.date}")
            for zone in self._scenario.zones:
                yield *own, zone, ENERGY.name, smp, settled.start_us, None

    def _smp(self) -> dict[int, float]:
        """The last that the day's entries pay, for its cycles and for changed earlier ones."""
        smp, before = {}, dict[int, float]()
        for entries in self._record.results.get(SETTLEMENT, ()):
            for entry in (entry for entry in entries if entry.kind == AT_SMP):
                if "reversal" not in entry.flags:
                    smp[entry.cycle] = entry.postings[0].rate
                elif entry.cycle not in smp:
                    before[entry.cycle] = entry.postings[0].rate
        own = self._record.day.cycles
        return {
            index: rate
            for index, rate in smp.items()
            if index in own or before.get(index, rate) != rate
        }

    def market_flows(self) -> Rows:
        zones = self._scenario.zones
        flows = [(cycle.flows, head, start_us) for _, _, cycle, head, start_us in self._traded()]
        for gate, result in self._auctions:
            if isinstance(result, BalancingResult) and result.exchanged:
                flows.append((result.exchanged, *self._head(gate, 0)))
        for own, head, start_us in flows:
            for source, target, kw in own:
                yield *head, zones[source], zones[target], kw / KW_PER_MW, start_us

    def clipped(self) -> Rows:
        found = [
            (result.clipped(offset), ENERGY.name, *self._head(gate, offset))
            for gate, result in self._auctions
            if isinstance(result, DayAheadResult)
            for offset in range(len(gate.periods))
        ]
        for _, product, cycle, head, start_us in self._traded():
            found.append((cycle.clipped, product, head, start_us))
        for clipped, product, head, start_us in found:
            for unit, kw, _ in clipped:
                yield (
                    *head,
                    unit,
                    self._scenario.units[unit].zone,
                    product,
                    kw / KW_PER_MW,
                    start_us,
                )
