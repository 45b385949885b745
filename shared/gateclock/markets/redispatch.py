"""Redispatch: after a zonal market, the cheapest moves that relieve every overloaded line."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from gateclock.bidders.flexibility import FlexibleUnits
from gateclock.bidders.steps import StepTable
from gateclock.clearing.awards import by_unit
from gateclock.clearing.choice import Auction, clear
from gateclock.clearing.headroom import within_room
from gateclock.domain.book import Binding, Book, Grid, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.day_time import DayTime, instant_of
from gateclock.domain.fields import Problem
from gateclock.domain.gate import REDISPATCH, BidRules, Gate
from gateclock.domain.journal import Posted
from gateclock.domain.market_results import MarketResult, TradedCycle
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.past import Past
from gateclock.domain.results import Trade
from gateclock.domain.selection import Selection
from gateclock.markets.listed import ListedMarket
from gateclock.markets.market import Crossing, Market
from gateclock.settlement.facts import Facts
from gateclock.settlement.sharing import paid_by_buyers
from gateclock.settlement.undelivered import given_back
from gateclock.world.foresight import Foresight

# What is still taken after so many clearings, and not delivered, is given back.
_MOST_ROUNDS = 30


class Redispatch(ListedMarket):
    """One auction a day, after the last energy market. It needs `nodes` and `lines`."""

    curve_names: ClassVar[tuple[str, str, str]] = ("Upward offers", "Downward offers", "")

    kind: Literal["redispatch"]
    opens: DayTime
    """When the gate opens, such as `D-1 16:00` on the day before delivery."""
    closes: DayTime
    """When it closes, before the delivery day."""

    def gates(self, day: Day) -> list[Gate]:
        gate = Gate(
            auction=f"{self.name}-{day.date}",
            market=self.name,
            label=f"{self.label} {day.date}",
            product=REDISPATCH,
            rules=BidRules(),
            day=day,
            periods=day.periods,
            opens_us=instant_of(self.scenario.calendar, day, self.opens),
            closes_us=instant_of(self.scenario.calendar, day, self.closes),
        )
        return [gate]

    @property
    def clears_on_state(self) -> bool:
        return True

    def wanted(self, foresight: Foresight, gate: Gate, past: Past) -> StepTable:
        bidder = FlexibleUnits(self.scenario.fleet)
        return bidder.redispatch(self.world, gate, foresight, past.positions(gate.cycles))

    def clear(self, gate: Gate, bids: Selection, past: Past) -> MarketResult:
        scenario = self.scenario
        offers, accepted_kw, binding = self._within_room(gate, bids.book, past)
        names, sign = list(scenario.units), np.where(offers.sell, 1, -1)
        moves = [Counter[tuple[int, int, int]]() for _ in gate.periods]
        for row in np.flatnonzero(accepted_kw).tolist():
            key = int(offers.unit[row]), int(sign[row]), int(offers.price[row])
            moves[offers.period[row]][key] += int(accepted_kw[row])
        clipped = self.signed(offers, bids.book.kw - offers.kw, len(gate.periods))
        cycles = [
            TradedCycle(
                price=[None] * len(scenario.zones),
                trades=[
                    Trade(names[u], way * kw, price)
                    for (u, way, price), kw in sorted(moved.items())
                ],
                flows=[],
                clipped=cut,
            )
            for moved, cut in zip(moves, clipped, strict=True)
        ]
        return MarketResult(
            intake=bids.intake, cycles=cycles, product=REDISPATCH.name, binding=binding
        )

    def _within_room(self, gate: Gate, book: Book, past: Past) -> tuple[Book, Ints, list[Binding]]:
        """Moves that their units could not deliver together are cut, and the rest cleared again.

        A plant that would end between 0 and its minimum is left on or off as it is.
        """
        fleet, position = self.scenario.fleet, past.positions(gate.cycles)
        foresight, sold_kw = self.foresight(gate, past), position.energy_kw
        capability = foresight.following(position)
        room_kw = np.minimum(capability.room_kw(position), position.headroom_kw(fleet))
        room_kw = np.where(fleet.controllable, room_kw, 0)
        as_it_is_kw = capability.as_it_is(capability.nearest_kw(sold_kw)).room_kw(position)
        for _ in range(_MOST_ROUNDS):
            offers = within_room(book, *room_kw)
            accepted_kw, binding = self._relieve(gate, offers, past)
            up_kw, down_kw = by_unit(offers, accepted_kw, *sold_kw.shape)
            after_kw = sold_kw + up_kw - down_kw
            then = foresight.following(position._replace(energy_kw=after_kw))
            left_kw = np.maximum([then.highest_kw - sold_kw, sold_kw - then.lowest_kw], 0)
            left_kw = np.where(
                np.array([up_kw - down_kw, down_kw - up_kw]) > left_kw, left_kw, room_kw
            )
            between = (up_kw != down_kw) & (after_kw > 0) & (after_kw < capability.min_kw)
            left_kw = np.where(between, np.minimum(left_kw, as_it_is_kw), left_kw)
            if not (left_kw < room_kw).any():
                break
            room_kw = np.minimum(room_kw, left_kw)
        return offers, accepted_kw, binding

    def _relieve(self, gate: Gate, offers: Book, past: Past) -> tuple[Ints, list[Binding]]:
        """An auction between the nodes. In a cycle without an overload, nothing moves."""
        from gateclock.clearing.grid.limits import NO_OVERLOAD_MW
        from gateclock.clearing.grid.terms import Terms

        scenario, power = self.scenario, self.grid.power
        scheduled_kw = np.array(
            [self.grid.at_nodes(past.position(c).energy_kw, ()) for c in gate.cycles]
        )
        offsets = np.flatnonzero(
            [bool(power.broken(kw / KW_PER_MW, 0, (), NO_OVERLOAD_MW)) for kw in scheduled_kw]
        )
        rows = np.isin(offers.period, offsets)
        book = offers.take(rows)
        book = replace(
            book,
            zone=np.array(scenario.unit_nodes)[book.unit],
            period=offsets.searchsorted(book.period),
        )
        terms = Terms(
            list(scenario.units),
            scenario.node_names,
            (offsets + 1).tolist(),
            scenario.prices.tick,
            power,
            scheduled_kw[offsets],
            overloads="reduce",
            trades_ties=False,
        )
        grid = Grid.of(len(scenario.node_names), [], [[]] * len(offsets))
        rules = replace(scenario.clearing_rules, cap=None)
        outcome = clear(Auction(book, grid, rules, terms)).outcome
        accepted_kw = np.zeros(len(offers), dtype=np.int64)
        accepted_kw[rows] = outcome.accepted_kw
        return accepted_kw, [
            limit._replace(offset=int(offsets[limit.offset])) for limit in outcome.binding
        ]

    def entries(self, gate: Gate, result: MarketResult, facts: Facts) -> list[Posted]:
        moves = result.cycles[facts.cycle.period - 1].columns(facts.fleet)
        moved = facts.pay_rows(moves.unit, moves.kw, facts.ticks(moves.price))
        if not len(moves.unit):
            return []
        rule = f"{self.name} move that was not delivered x its gain over the imbalance price"
        return [
            *paid_by_buyers(facts, "redispatch", f"{self.name} move x its offer's price", moved),
            *paid_by_buyers(facts, "redispatch", rule, given_back(facts, moves)),
        ]

    def crossing(self, gate: Gate, result: MarketResult, offset: int, zone: int) -> Crossing:
        return Crossing(0, 0, None)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from self.energy_problems(self.opens)
        scenario, calendar = self.scenario, self.scenario.calendar
        if not (scenario.nodes and scenario.lines):
            yield self.problem(
                "kind", "redispatch follows a zonal market, and needs `nodes` and `lines`"
            )
        for day in calendar.days:
            [gate] = self.gates(day)
            if not gate.opens_us < gate.closes_us <= day.start_us:
                yield self.problem("closes", "must be after `opens`, and before the delivery day")
                return

    def problems_beside(self, listed: Mapping[str, Market]) -> Iterator[Problem]:
        for name, market in listed.items():
            if market.product.moves_energy and not isinstance(market, Redispatch):
                for day in self.scenario.calendar.days:
                    [gate] = self.gates(day)
                    if any(other.closes_us > gate.opens_us for other in market.gates(day)):
                        message = f"must be after the last energy market, but {name} trades later"
                        yield self.problem("opens", message)
                        return
