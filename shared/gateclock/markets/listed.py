"""What the markets that a scenario lists under `markets` share."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

from pydantic import Field

from gateclock.bidders.intraday import intraday_steps
from gateclock.bidders.offers import Offers, Steps
from gateclock.bidders.sending import final_bids
from gateclock.bidders.strategies.outlook import Situation
from gateclock.clearing.awards import by_unit
from gateclock.clearing.headroom import within_positions
from gateclock.domain.bids import TimedBid
from gateclock.domain.book import Book, Grid, Ints, Outcome, Status
from gateclock.domain.day_time import DayTime, instant_of
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Name, Problem
from gateclock.domain.gate import BidRules, Gate
from gateclock.domain.market_results import MarketResult, TradedCycle
from gateclock.domain.past import Past
from gateclock.domain.results import AuctionResult, Flow, Trade
from gateclock.domain.scenario import Member
from gateclock.domain.selection import Selection
from gateclock.domain.units import DaySteps
from gateclock.markets.market import Crossing, Market
from gateclock.world.world import World


class ListedMarket(Market):
    """The keys that every market under `markets` has."""

    result_type: ClassVar[type[AuctionResult]] = MarketResult

    kind: str
    replayed: dict[Name, list[DaySteps]] = Field(default_factory=dict)
    """Bids to replay, by unit; the market's `bids` table fills this in."""
    default_bidders: bool | None = None
    """Whether simulated units bid by default. Left out, they do unless there is a table."""

    @property
    def strategy_method(self) -> str:
        return f"bid_{self.kind}"

    @property
    def has_default_bidders(self) -> bool:
        return not self.replayed if self.default_bidders is None else self.default_bidders

    def bids_by_default(self, member: Member) -> bool:
        return self.has_default_bidders

    def situations(
        self, world: World, members: list[Member], gate: Gate, past: Past
    ) -> list[Situation]:
        positions = list(map(past.position, gate.cycles))
        return [
            Situation(steps, positions, self.day_ahead_prices(member, gate, past))
            for member, steps in zip(members, self.wanted(world, members, gate, past), strict=True)
        ]

    def wanted(self, world: World, members: list[Member], gate: Gate, past: Past) -> list[Steps]:
        """What each of some units bids by default."""
        positions = dict(zip(gate.periods, map(past.position, gate.cycles), strict=True))
        day_ahead = past.day_ahead(gate.day.index)
        return [intraday_steps(world, member, gate, positions, day_ahead) for member in members]

    def default_bids(
        self, world: World, members: list[Member], gate: Gate, past: Past
    ) -> list[TimedBid]:
        fitted = map(self.offers.fitted, self.wanted(world, members, gate, past))
        pairs = zip(members, fitted, strict=True)
        contents = {member.name: steps._asdict() for member, steps in pairs if any(steps)}
        return final_bids(self.scenario, gate, contents)

    @cached_property
    def offers(self) -> Offers:
        return Offers(self.scenario, BidRules())

    def tables(self) -> Mapping[str, list[DaySteps]]:
        return self.replayed

    def clear_energy(self, gate: Gate, bids: Selection, past: Past) -> MarketResult:
        """An auction on the room, link capacity and grid that the earlier ones have left."""
        from gateclock.clearing.fast.auction import clear_book

        scenario, rules = self.scenario, self.scenario.clearing_rules
        book, grid = within_positions(scenario, gate, bids.book, past), past.spare_grid(gate)
        if scenario.clears_on_grid:
            from gateclock.clearing.grid.auction import clear_welfare

            outcome = clear_welfare(book, grid, rules, self.grid.terms(gate, past))
        else:
            outcome = clear_book(book, grid, rules)
        return self.result_of(bids, book, grid, outcome)

    def result_of(self, bids: Selection, book: Book, grid: Grid, outcome: Outcome) -> MarketResult:
        """`book` is what was left of the bids to clear."""
        trades = self.signed(book, outcome.accepted_kw, grid.periods)
        clipped = self.signed(book, bids.book.kw - book.kw, grid.periods)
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
        return MarketResult(intake=bids.intake, cycles=cycles, binding=list(outcome.binding))

    def signed(self, book: Book, kw: Ints, periods: int) -> list[list[Trade]]:
        trades: list[list[Trade]] = [[] for _ in range(periods)]
        for sign in (1, -1):
            sums = by_unit(list(self.scenario.units), book, kw, periods, sell=sign > 0)
            for own, totals in zip(trades, sums, strict=True):
                own += [Trade(unit, sign * total) for unit, total in totals.items() if total]
        return trades

    def crossing(self, gate: Gate, result: Any, offset: int, zone: int) -> Crossing:
        cycle, members = result.cycles[offset], self.scenario.members
        sold_kw = sum(kw for unit, kw, _ in cycle.trades if kw > 0 and members[unit].zone == zone)
        import_kw = self.net_import_kw(result, offset, zone)
        return Crossing(import_kw, sold_kw + max(import_kw, 0), cycle.price[zone])

    def problem(self, key: str, message: str) -> Problem:
        return Problem(("markets", self.name, key), message)

    def energy_problems(self, opens: DayTime) -> Iterator[Problem]:
        """Of a market that trades energy after the day-ahead auction."""
        scenario, closes = self.scenario, f"D-1 {self.scenario.day_ahead.closes:%H:%M}"
        if scenario.is_pool:
            cause = "trades energy, but a pool pays for all of it at SMP"
            yield self.problem("kind", f"{cause}; remove the market, or `day_ahead.pricing`")
        for day in scenario.calendar.days:
            if instant_of(scenario.calendar, day, opens) < instant_of(
                scenario.calendar, day, closes
            ):
                message = f"must not be before the day-ahead gate closes, at {closes}"
                yield self.problem("opens", message)
                return

    def problems(self) -> Iterator[Problem]:
        units = self.scenario.units
        for name in self.replayed:
            if name not in units:
                yield self.problem("replayed", f"unknown unit {name!r}; {suggest(name, units)}")
            elif units[name].external:
                yield self.problem("bids", f"{name!r} is external; keep one way for it to bid")
