"""What the markets that a scenario lists under `markets` share."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from pydantic import Field

from gateclock.clearing.awards import by_unit
from gateclock.domain.book import Book, Grid, Ints, Outcome, Status
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Name, Problem
from gateclock.domain.gate import Gate
from gateclock.domain.results import AuctionResult, Flow, MarketResult, Trade, TradedCycle
from gateclock.domain.selection import Selection
from gateclock.domain.units import DaySteps
from gateclock.markets.market import Crossing, Market


class ListedMarket(Market):
    """The keys that every market under `markets` has."""

    result_type: ClassVar[type[AuctionResult]] = MarketResult

    kind: str
    replayed: dict[Name, list[DaySteps]] = Field(default_factory=dict)
    """Bids to replay, by unit; the market's `bids` table fills this in."""

    def tables(self) -> Mapping[str, list[DaySteps]]:
        return self.replayed

    def result_of(self, bids: Selection, book: Book, grid: Grid, outcome: Outcome) -> MarketResult:
        """`book` is what was left of the bids to clear."""
        trades = self._signed(book, outcome.accepted_kw, grid.periods)
        clipped = self._signed(book, bids.book.kw - book.kw, grid.periods)
        ends = list(zip(grid.source.tolist(), grid.target.tolist(), strict=True))
        cycles = []
        for offset in range(grid.periods):
            zones = zip(outcome.price[offset].tolist(), outcome.status[offset], strict=True)
            links = zip(ends, outcome.flow_kw[offset].tolist(), strict=True)
            cycle = TradedCycle(
                price=[None if status == Status.NO_TRADE else ticks for ticks, status in zones],
                trades=trades[offset],
                flows=[Flow(*pair, kw) for pair, kw in links],
                clipped=clipped[offset],
            )
            cycles.append(cycle)
        return MarketResult(intake=bids.intake, cycles=cycles)

    def _signed(self, book: Book, kw: Ints, periods: int) -> list[list[Trade]]:
        trades: list[list[Trade]] = [[] for _ in range(periods)]
        for sign in (1, -1):
            sums = by_unit(list(self.scenario.units), book, kw, periods, sell=sign > 0)
            for own, totals in zip(trades, sums, strict=True):
                own += [Trade(unit, sign * total) for unit, total in totals.items() if total]
        return trades

    def crossing(self, gate: Gate, result: MarketResult, offset: int, zone: int) -> Crossing:
        cycle, members = result.cycles[offset], self.scenario.members
        sold_kw = sum(kw for unit, kw in cycle.trades if kw > 0 and members[unit].zone == zone)
        import_kw = self.net_import_kw(result, offset, zone)
        return Crossing(import_kw, sold_kw + max(import_kw, 0), cycle.price[zone])

    def problem(self, key: str, message: str) -> Problem:
        return Problem(("markets", self.name, key), message)

    def problems(self) -> Iterator[Problem]:
        units = self.scenario.units
        for name in self.replayed:
            if name not in units:
                yield self.problem("replayed", f"unknown unit {name!r}; {suggest(name, units)}")
            elif units[name].external:
                yield self.problem("bids", f"{name!r} is external; keep one way for it to bid")
