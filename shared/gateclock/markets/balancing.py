"""The balancing auction: for each cycle, the offers against the zones' telemetered imbalances."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from functools import cached_property
from typing import ClassVar

import numpy as np

from gateclock.bidders.flexibility import FlexibleUnits
from gateclock.bidders.sending import final_bids, fitted, having_steps
from gateclock.bidders.steps import StepTable
from gateclock.bidders.strategies.outlook import Situation
from gateclock.clearing.awards import by_unit
from gateclock.clearing.choice import Imbalances, clear
from gateclock.clearing.headroom import within_room
from gateclock.clearing.merit_order import Balanced, Shortfall
from gateclock.domain.book import Book, Flags
from gateclock.domain.calendar import MINUTE_US, Day
from gateclock.domain.fields import Problem
from gateclock.domain.gate import BidRules, Gate, Product
from gateclock.domain.journal import Entries
from gateclock.domain.past import Past
from gateclock.domain.position import Position
from gateclock.domain.results import Activation, AuctionResult, BalancingResult
from gateclock.domain.scenario import Member
from gateclock.domain.sealed import Sealed
from gateclock.domain.selection import Selection
from gateclock.domain.sums import total_by
from gateclock.domain.units import DaySteps
from gateclock.markets.market import Crossing, Market
from gateclock.settlement.facts import Facts
from gateclock.world.foresight import Foresight
from gateclock.world.room import balancing_room_kw

_PRODUCT = Product("balancing_energy", moves_energy=True, sell="up", buy="down")
_RULES = BidRules()


class BalancingAuction(Market):
    """Its keys are the scenario's `balancing`."""

    result_type: ClassVar[type[AuctionResult]] = BalancingResult
    service: ClassVar[str] = "balancing"
    curve_names: ClassVar[tuple[str, str, str]] = ("Upward offers", "Downward offers", "Imbalance")

    @property
    def label(self) -> str:
        return "Balancing"

    @property
    def strategy_method(self) -> str:
        return "bid_balancing"

    @cached_property
    def _bidder(self) -> FlexibleUnits:
        return FlexibleUnits(self.scenario.fleet)

    def gates(self, day: Day) -> list[Gate]:
        keys, date = self.scenario.balancing, str(day.date)
        return [
            Gate(
                auction=f"bal-{date}-{cycle.period}",
                market=self.name,
                label=f"{self.label} {date[5:]}, period {cycle.period}",
                product=_PRODUCT,
                rules=_RULES,
                day=day,
                periods=range(cycle.period, cycle.period + 1),
                opens_us=cycle.start_us - keys.opens_minutes * MINUTE_US,
                closes_us=cycle.start_us - keys.closes_minutes * MINUTE_US,
                real_time=True,
            )
            for cycle in self.scenario.calendar.cycles_of(day)
        ]

    def gate_count(self, day: Day) -> int:
        return len(day.cycles)

    def tables(self) -> Mapping[str, list[DaySteps]]:
        return {name: unit.offers for name, unit in self.scenario.units.items()}

    def bids_by_default(self, member: Member) -> bool:
        return member.unit.flexibility is not None

    def bids_on_state(self) -> Flags:
        """None: an offer is cut to the telemetered room."""
        return ~self.scenario.fleet.everyone

    def situations(
        self, foresight: Foresight, members: list[Member], gate: Gate, past: Past
    ) -> list[Situation]:
        steps = self._wanted(gate, past).steps_of([member.number for member in members])
        position = past.positions(gate.cycles)
        return [
            Situation(wanted, position, self.day_ahead_prices(member, gate, past))
            for member, wanted in zip(members, steps, strict=True)
        ]

    def default_bids(
        self, foresight: Foresight, bidders: Flags, gate: Gate, past: Past
    ) -> list[Sealed]:
        steps = self._wanted(gate, past)
        return final_bids(self.scenario, gate, bidders & having_steps(self.scenario, steps), steps)

    def _wanted(self, gate: Gate, past: Past) -> StepTable:
        price = past.day_ahead(gate.day.index).price[gate.periods[0] - 1]
        steps = self._bidder.balancing(
            self.world, gate, past.position(gate.index), price, past.out(gate.cycles)[0]
        )
        return fitted(self.scenario, gate, steps)

    def clear(self, gate: Gate, bids: Selection, past: Past) -> BalancingResult:
        scenario, fleet = self.scenario, self.scenario.fleet
        position, telemetry = past.position(gate.index), past.telemetry(gate.index)
        imbalance_kw = total_by(fleet.zone, telemetry.deviation_kw, len(scenario.zones)).tolist()
        day_ahead = past.day_ahead(gate.day.index).schedules[gate.periods[0] - 1].price
        offers = self._with_reserve(bids.book, position, day_ahead)
        if len(offers):
            offers = within_room(offers, *balancing_room_kw(fleet, position, telemetry))
        coupled = scenario.balancing.coupled or scenario.is_nodal
        links = past.spare_grid(gate) if coupled else None
        terms = self.grid.terms(gate, past) if coupled and scenario.clears_on_grid else None
        problem = Imbalances(
            offers, imbalance_kw, scenario.clearing_rules, links, terms, self._shortfall
        )
        found = clear(problem)
        if scenario.lines or scenario.domain:
            from gateclock.markets.metered_flows import MeteredFlows

            found = MeteredFlows(self.grid, gate, past).kept_within_limits(problem, found)
        directions = enumerate(found.direction or imbalance_kw)
        price = [
            self._price(found, zone, direction, day_ahead[zone]) for zone, direction in directions
        ]
        moves = sorted(
            (offers.unit.item(row), offers.price.item(row), kw if offers.sell[row] else -kw)
            for row, kw in enumerate(found.accepted_kw)
            if kw
        )
        return BalancingResult(
            intake=bids.intake,
            imbalance_kw=imbalance_kw,
            price=price,
            unmet_kw=found.unmet_kw,
            activations=[Activation(fleet.names[unit], kw, ticks) for unit, ticks, kw in moves],
            direction=found.direction,
            exchanged=list(found.flows),
            binding=list(found.binding),
        )

    def _with_reserve(self, book: Book, position: Position, day_ahead: list[int]) -> Book:
        """For reserve that its holder has not offered, an offer at the day-ahead price."""
        if not (
            np.count_nonzero(position.reserve_up_kw) or np.count_nonzero(position.reserve_down_kw)
        ):
            return book
        held_kw = np.array([position.reserve_up_kw, position.reserve_down_kw])
        kw = held_kw - np.concatenate(by_unit(book, book.kw, 1, len(self.scenario.fleet)))
        side, unit = (kw > 0).nonzero()
        zone, period = self.scenario.fleet.zone[unit], np.zeros_like(unit)
        return book.joined(
            Book(unit, zone, period, side == 0, np.array(day_ahead)[zone], kw[kw > 0])
        )

    @cached_property
    def _shortfall(self) -> Shortfall:
        prices, keys = self.scenario.prices, self.scenario.balancing
        short = prices.cap if keys.short_price is None else keys.short_price
        long = prices.floor if keys.long_price is None else keys.long_price
        return Shortfall(prices.to_ticks(short), prices.to_ticks(long))

    def _price(self, found: Balanced, zone: int, direction: int, day_ahead: int) -> int:
        if (ticks := found.price[zone]) is not None:
            return ticks
        if not direction:
            return day_ahead
        taken = [found.last_taken[zone]] if zone in found.last_taken else []
        return self._shortfall.price(direction, taken)

    def entries(self, gate: Gate, result: BalancingResult, facts: Facts) -> list[Entries]:
        """Activated power, at the balancing price or at each offer's own."""
        if not result.activations:
            return []
        names, kw, offered = zip(*result.activations, strict=True)
        if self.scenario.balancing.pricing == "pay_as_bid":
            rule, units = "activation x offer price", [facts.fleet.numbers[name] for name in names]
            postings = facts.pay_rows(np.array(units), np.array(kw), facts.ticks(np.array(offered)))
        else:
            rule, moved_kw = "activation x balancing price", facts.inputs.position.activation_kw
            postings = facts.pay(moved_kw, np.array(result.price), facts.fleet.among(names))
        flags = facts.balancing_flags
        return facts.entries("balancing", rule, postings, "operator:imbalance", flags)

    def crossing(self, gate: Gate, result: BalancingResult, offset: int, zone: int) -> Crossing:
        return Crossing(0, abs(result.imbalance_kw[zone]), result.price[zone])

    def problems(self) -> Iterator[Problem]:
        scenario, keys = self.scenario, self.scenario.balancing
        if keys.opens_minutes <= keys.closes_minutes:
            message = f"must be more than `closes_minutes`, {keys.closes_minutes}"
            yield Problem((self.name, "opens_minutes"), message)
        for day in scenario.calendar.days:
            awarded_us = scenario.calendar.instant(
                day.date - timedelta(1), scenario.day_ahead.closes
            )
            if day.start_us - keys.opens_minutes * MINUTE_US <= awarded_us:
                message = (
                    "the day-ahead gate must close before the day's first balancing gate opens"
                )
                yield Problem(("day_ahead", "closes"), message)
                return
