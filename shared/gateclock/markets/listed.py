"""What the markets that a scenario lists under `markets` share."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from gateclock.bidders.intraday import intraday_steps
from gateclock.bidders.sending import final_bids, fitted, having_steps
from gateclock.bidders.steps import NO_STEPS_WANTED, StepTable
from gateclock.bidders.strategies.outlook import Situation
from gateclock.clearing.awards import by_unit
from gateclock.clearing.choice import Auction, clear
from gateclock.clearing.headroom import within_room
from gateclock.domain.book import Book, Flags, Grid, Ints, Status
from gateclock.domain.day_time import DayTime, instant_of
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Name, Problem
from gateclock.domain.gate import Gate
from gateclock.domain.journal import Posted
from gateclock.domain.market_results import MarketResult, TradedCycle
from gateclock.domain.past import Past
from gateclock.domain.results import AuctionResult, Flow, Trade
from gateclock.domain.scenario import Member
from gateclock.domain.sealed import Sealed
from gateclock.domain.selection import Selection
from gateclock.domain.units import DaySteps
from gateclock.markets.market import Crossing, Market
from gateclock.settlement.energy import CLEARING, Wording, energy_and_congestion, with_rounding
from gateclock.settlement.facts import Facts
from gateclock.world.foresight import Foresight
from gateclock.world.room import trading_room_kw


class ListedMarket(Market):
    """The keys that every market under `markets` has."""

    result_type: ClassVar[type[AuctionResult]] = MarketResult
    # The `kind` of its entries in the ledger, where that is not its product's name.
    entry_kind: ClassVar[str] = ""

    kind: str
    replayed: dict[Name, list[DaySteps]] = Field(default_factory=dict)
    """Bids to replay, by unit; the market's `bids` table fills this in."""
    default_bidders: bool | None = None
    """Whether simulated units bid by default. Left out, they do unless there is a table."""

    @property
    def label(self) -> str:
        """Its kind in words, and its name where that says more: `Intraday auction ida1`."""
        words = self.kind.replace("_", " ").replace("continuous", "continuous trading").capitalize()
        return words if self.name == self.kind else f"{words} {self.name}"

    @property
    def strategy_method(self) -> str:
        return f"bid_{self.kind}"

    @property
    def has_default_bidders(self) -> bool:
        return not self.replayed if self.default_bidders is None else self.default_bidders

    def bids_by_default(self, member: Member) -> bool:
        return self.has_default_bidders

    def situations(
        self, foresight: Foresight, members: list[Member], gate: Gate, past: Past
    ) -> list[Situation]:
        steps = self.wanted(foresight, gate, past).steps_of([member.number for member in members])
        position = past.positions(gate.cycles)
        return [
            Situation(wanted, position, self.known_prices(member, gate, past))
            for member, wanted in zip(members, steps, strict=True)
        ]

    def known_prices(self, member: Member, gate: Gate, past: Past) -> list[float] | None:
        """The day-ahead prices, if that auction is over as the gate opens."""
        closes = f"D-1 {self.scenario.day_ahead.closes:%H:%M}"
        if gate.product.moves_energy or gate.opens_us >= instant_of(
            self.scenario.calendar, gate.day, closes
        ):
            return self.day_ahead_prices(member, gate, past)
        return None

    def wanted(self, foresight: Foresight, gate: Gate, past: Past) -> StepTable:
        """What the units would bid by default. Nobody knows what a new product is worth."""
        if not gate.product.moves_energy:
            return NO_STEPS_WANTED
        day_ahead = past.day_ahead(gate.day.index)
        position, out = past.positions(gate.cycles), past.out(gate.cycles)
        return intraday_steps(self.world, gate, foresight, position, day_ahead, out)

    def default_bids(
        self, foresight: Foresight, bidders: Flags, gate: Gate, past: Past
    ) -> list[Sealed]:
        steps = fitted(self.scenario, gate, self.wanted(foresight, gate, past))
        return final_bids(self.scenario, gate, bidders & having_steps(self.scenario, steps), steps)

    def tables(self) -> Mapping[str, list[DaySteps]]:
        return self.replayed

    def clear(self, gate: Gate, bids: Selection, past: Past) -> AuctionResult:
        """Energy is cleared on the room, link capacity and grid that earlier auctions have left.

        Any other product needs none of these, so it has one price in all zones.
        """
        scenario, periods, zones = self.scenario, len(gate.periods), len(self.scenario.zones)
        floor, cap = scenario.prices_of(gate.product).limits
        rules = replace(scenario.clearing_rules, floor=floor, cap=cap)
        if gate.product.moves_energy:
            position, foresight = past.positions(gate.cycles), self.foresight(gate, past)
            book = within_room(bids.book, *trading_room_kw(scenario.fleet, position, foresight))
            terms = self.grid.terms(gate, past) if scenario.clears_on_grid else None
            auction = Auction(book, past.spare_grid(gate), rules, terms)
        else:
            book = replace(bids.book, zone=np.zeros_like(bids.book.zone))
            auction = Auction(book, Grid.of(1, [], [[]] * periods), rules)
        outcome, ends = clear(auction).outcome, auction.links.ends
        price = outcome.price.astype(object)
        price[outcome.status == Status.NO_TRADE.value] = None
        columns = (
            np.broadcast_to(price, (periods, zones)).tolist(),
            self.signed(book, outcome.accepted_kw, periods),
            [
                [Flow(*pair, kw) for pair, kw in zip(ends, row, strict=True)]
                for row in outcome.flow_kw.tolist()
            ],
            self.signed(book, bids.book.kw - book.kw, periods),
        )
        return MarketResult(
            intake=bids.intake,
            cycles=list(map(TradedCycle, *columns)),
            product=gate.product.name,
            binding=list(outcome.binding),
        )

    def signed(self, book: Book, kw: Ints, periods: int) -> list[list[Trade]]:
        """For each period, the sums of `kw` by unit: those to sell, and then those to buy."""
        names, trades = self.scenario.fleet.names, [list[Trade]() for _ in range(periods)]
        sold_kw, bought_kw = by_unit(book, kw, periods, len(names))
        for sums in (sold_kw, -bought_kw):
            cells = sums.nonzero()
            for offset, unit, total in zip(
                *(c.tolist() for c in (*cells, sums[cells])), strict=True
            ):
                trades[offset].append(Trade(names[unit], total))
        return trades

    def entries(self, gate: Gate, result: Any, facts: Facts) -> Iterable[Posted]:
        """Each unit's net trade x its zone's price, under the product's name as its kind."""
        cycle: TradedCycle = result.cycles[gate.offset_of(facts.cycle.index)]
        if not cycle.trades:
            return []
        sold_kw, price = cycle.columns(facts.fleet).net_kw, [ticks or 0 for ticks in cycle.price]
        kind = self.entry_kind or gate.product.name
        wording = Wording(kind, f"trade x {self.name} price", f"{self.name} flow")
        if gate.product.moves_energy:
            return energy_and_congestion(facts, wording, sold_kw, price, cycle.flows)
        trades = facts.pay(sold_kw, np.array(price))
        return with_rounding(facts, facts.entries(kind, wording.rule, trades, CLEARING))

    def crossing(self, gate: Gate, result: Any, offset: int, zone: int) -> Crossing:
        cycle, members = result.cycles[offset], self.scenario.members
        sold_kw = sum(kw for unit, kw, _ in cycle.trades if kw > 0 and members[unit].zone == zone)
        import_kw = self.net_import_kw(result, offset, zone)
        return Crossing(import_kw, sold_kw + max(import_kw, 0), cycle.price[zone])

    def problem(self, key: str, message: str) -> Problem:
        return Problem(("markets", self.name, key), message)

    def energy_problems(self, opens: DayTime) -> Iterator[Problem]:
        """A market that trades energy must open after the day-ahead auction."""
        scenario, closes = self.scenario, f"D-1 {self.scenario.day_ahead.closes:%H:%M}"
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
