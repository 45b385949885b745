"""The balancing auction: for each cycle, the offers against the zones' telemetered imbalances."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from functools import cached_property
from typing import ClassVar

import numpy as np

from gateclock.bidders.offers import Offers, Steps
from gateclock.bidders.sending import Content, final_bids
from gateclock.bidders.strategies.outlook import Situation
from gateclock.clearing.coupled import Coupled, clear_coupled
from gateclock.clearing.headroom import within_room
from gateclock.clearing.merit_order import clear_balancing
from gateclock.clearing.spare import Spare
from gateclock.domain.bids import TimedBid
from gateclock.domain.book import Book
from gateclock.domain.calendar import MINUTE_US, Day
from gateclock.domain.fields import Problem
from gateclock.domain.gate import BidRules, Gate, Product
from gateclock.domain.journal import Entry
from gateclock.domain.past import Past
from gateclock.domain.position import Position
from gateclock.domain.results import Activation, AuctionResult, BalancingResult
from gateclock.domain.scenario import Member
from gateclock.domain.selection import Selection
from gateclock.domain.units import DaySteps
from gateclock.markets.market import Crossing, Market
from gateclock.settlement.facts import Facts
from gateclock.world.costs import up_to
from gateclock.world.world import World

_PRODUCT = Product("balancing_energy", "up", "down")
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
    def _offers(self) -> Offers:
        return Offers(self.scenario, _RULES)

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

    def situations(
        self, world: World, members: list[Member], gate: Gate, past: Past
    ) -> list[Situation]:
        wanted = self._wanted(world, list(filter(self.bids_by_default, members)), gate, past)
        return [
            Situation(
                Steps(**wanted.get(member.name, {"sell": [], "buy": []})),
                [past.position(gate.index)],
                self.day_ahead_prices(member, gate, past),
            )
            for member in members
        ]

    def default_bids(
        self, world: World, members: list[Member], gate: Gate, past: Past
    ) -> list[TimedBid]:
        return final_bids(self.scenario, gate, self._wanted(world, members, gate, past))

    def _wanted(
        self, world: World, members: list[Member], gate: Gate, past: Past
    ) -> dict[str, Content]:
        """Each unit with `flexibility` offers its room by its latest forecast, unless it is out."""
        cycle = self.scenario.calendar.cycle(gate.index)
        position = past.position(cycle.index)
        price = past.day_ahead(gate.day.index).schedules[cycle.period - 1].price
        offers, offset, to_move = {}, cycle.period - 1, self._offers.to_move
        for member in members:
            if member.unit.outage_rate and world.is_out(member, gate.day, gate.opens_us):
                continue
            curve = world.cost_curves(member.name, gate.day)[offset]
            scheduled_kw = position.scheduled_kw(member.name)
            if member.unit.forecast and member.unit.sign > 0:
                curve = up_to(curve, world.latest_forecast_kw(member, cycle, gate.opens_us))
            if content := to_move(member, cycle, curve, scheduled_kw, price[member.zone]):
                offers[member.name] = content
        return offers

    def clear(self, gate: Gate, bids: Selection, past: Past) -> BalancingResult:
        scenario, position = self.scenario, past.position(gate.index)
        members, roster, rules = scenario.members, scenario.roster, scenario.clearing_rules
        imbalance_kw = [0] * len(scenario.zones)
        telemetry = past.telemetry(gate.index)
        for unit, kw in telemetry.deviation_kw.items():
            if kw:
                imbalance_kw[members[unit].zone] += kw

        def room_kw(unit: int, _: int) -> tuple[int, int]:
            up_kw, down_kw = roster[unit].unit.room_kw(position.scheduled_kw(roster[unit].name))
            if not telemetry.up_kw:
                return up_kw, down_kw
            return min(up_kw, telemetry.up_kw[unit]), min(down_kw, telemetry.down_kw[unit])

        day_ahead = past.day_ahead(gate.day.index).schedules[gate.periods[0] - 1].price
        book = self._with_reserve(bids.book, position, day_ahead)
        if scenario.is_nodal or (scenario.balancing.coupled and scenario.domain):
            from gateclock.clearing.grid.balancing import balance_on_grid

            offers, terms = within_room(book, room_kw), self.grid.terms(gate, past)
            found = balance_on_grid(offers, imbalance_kw, past.spare_grid(gate), rules, terms)
        elif scenario.balancing.coupled:
            offers = within_room(book, room_kw)
            found = clear_coupled(offers, imbalance_kw, Spare(past.spare_kw(gate.index)), rules)
        else:
            # Only offers against their zone's imbalance can be taken.
            wanted = np.sign(imbalance_kw)[book.zone] == np.where(book.sell, -1, 1)
            offers = within_room(book.take(wanted), room_kw)
            accepted_kw, own, unmet_kw = clear_balancing(offers, imbalance_kw, rules)
            met = zip(own, imbalance_kw, unmet_kw, strict=True)
            found = Coupled(
                accepted_kw,
                [],
                [ticks if kw and not unmet else None for ticks, kw, unmet in met],
                unmet_kw,
            )
        price = list(map(self._price, found.direction or imbalance_kw, found.price, day_ahead))
        columns = (
            offers.unit.tolist(),
            offers.price.tolist(),
            offers.sell.tolist(),
            found.accepted_kw,
        )
        moves = [
            (unit, offered, kw if upward else -kw)
            for unit, offered, upward, kw in zip(*columns, strict=True)
            if kw
        ]
        return BalancingResult(
            intake=bids.intake,
            imbalance_kw=imbalance_kw,
            price=price,
            unmet_kw=found.unmet_kw,
            activations=[
                Activation(roster[unit].name, kw, offered) for unit, offered, kw in sorted(moves)
            ],
            direction=found.direction,
            exchanged=list(found.flows),
            binding=list(found.binding),
        )

    def _with_reserve(self, book: Book, position: Position, day_ahead: list[int]) -> Book:
        """For reserve that its holder has not offered, an offer at the day-ahead price."""
        steps = []
        for upward, held in ((True, position.reserve_up_kw), (False, position.reserve_down_kw)):
            for member in map(self.scenario.members.__getitem__, held):
                offered_kw = book.kw[(book.unit == member.number) & (book.sell == upward)].sum()
                if (kw := held[member.name] - offered_kw) > 0:
                    steps.append(
                        (member.number, member.zone, 0, upward, day_ahead[member.zone], kw)
                    )
        return book.joined(Book.of(steps)) if steps else book

    def _price(self, direction: int, found: int | None, day_ahead: int) -> int:
        """`found` is None where nothing was needed, or the offers fell short."""
        if found is not None:
            return found
        if not direction:
            return day_ahead
        prices, keys, long = self.scenario.prices, self.scenario.balancing, direction > 0
        given, default = (keys.long_price, prices.floor) if long else (keys.short_price, prices.cap)
        return prices.to_ticks(default if given is None else given)

    def entries(self, gate: Gate, result: BalancingResult, facts: Facts) -> Iterator[Entry]:
        """Activated power, at the balancing price or at each offer's own."""
        scenario = self.scenario
        if scenario.is_pool:  # There it is an instruction, and the meter is paid.
            return
        if scenario.balancing.pricing == "pay_as_bid":
            rule = "activation x offer price"
            moves = [
                (unit, kw, scenario.prices.from_ticks(offered))
                for unit, kw, offered in result.activations
            ]
        else:
            rule = "activation x balancing price"
            moves = [
                (unit, kw, facts.balancing_price[scenario.members[unit].zone])
                for unit, kw in result.activation_kw.items()
            ]
        for unit, kw, rate in moves:
            energy = kw * facts.cycle.minutes
            postings = facts.pay(scenario.members[unit], "operator:imbalance", energy, rate)
            yield facts.entry("balancing", rule, postings, facts.balancing_flags)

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
