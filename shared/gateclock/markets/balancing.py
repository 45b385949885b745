"""The balancing auction: for each cycle, every zone's offers against its telemetered imbalance."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from functools import cached_property
from typing import ClassVar

import numpy as np

from gateclock.clearing.merit_order import clear_balancing
from gateclock.clearing.room import within_room
from gateclock.domain.bids import TimedBid
from gateclock.domain.calendar import MINUTE_US, Day
from gateclock.domain.fields import Problem
from gateclock.domain.gate import BidRules, Gate, Product
from gateclock.domain.journal import Entry
from gateclock.domain.past import Past
from gateclock.domain.results import Activation, AuctionResult, BalancingResult
from gateclock.domain.scenario import Member
from gateclock.domain.selection import Selection
from gateclock.domain.units import DaySteps
from gateclock.markets.market import Crossing, Market
from gateclock.settlement.facts import Facts
from gateclock.simulation.bidders import final_bids
from gateclock.simulation.costs import up_to
from gateclock.simulation.offers import Offers
from gateclock.simulation.world import World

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

    def default_bids(
        self, world: World, members: list[Member], gate: Gate, past: Past
    ) -> list[TimedBid]:
        """Each unit with `flexibility` offers its room by its latest forecast, unless it is out."""
        scenario, cycle = self.scenario, self.scenario.calendar.cycle(gate.index)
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
        return final_bids(scenario, gate, offers)

    def clear(self, gate: Gate, bids: Selection, past: Past) -> BalancingResult:
        scenario, position = self.scenario, past.position(gate.index)
        members, roster = scenario.members, scenario.roster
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

        # Only offers against their zone's imbalance can be taken.
        wanted = np.sign(imbalance_kw)[bids.book.zone] == np.where(bids.book.sell, -1, 1)
        offers = within_room(bids.book.take(wanted), room_kw)
        accepted_kw, price, unmet_kw = clear_balancing(
            offers, imbalance_kw, scenario.clearing_rules
        )
        day_ahead = past.day_ahead(gate.day.index).schedules[gate.periods[0] - 1].price
        for zone, kw in enumerate(imbalance_kw):
            if not kw:
                price[zone] = day_ahead[zone]
            elif unmet_kw[zone]:
                price[zone] = self._unmet_price(long=kw > 0)
        columns = (offers.unit.tolist(), offers.price.tolist(), offers.sell.tolist(), accepted_kw)
        moves = [
            (unit, offered, kw if upward else -kw)
            for unit, offered, upward, kw in zip(*columns, strict=True)
            if kw
        ]
        return BalancingResult(
            intake=bids.intake,
            imbalance_kw=imbalance_kw,
            price=price,
            unmet_kw=unmet_kw,
            activations=[
                Activation(roster[unit].name, kw, offered) for unit, offered, kw in sorted(moves)
            ],
        )

    def _unmet_price(self, *, long: bool) -> int:
        prices, keys = self.scenario.prices, self.scenario.balancing
        given, default = (keys.long_price, prices.floor) if long else (keys.short_price, prices.cap)
        return prices.to_ticks(default if given is None else given)

    def entries(self, gate: Gate, result: BalancingResult, facts: Facts) -> Iterator[Entry]:
        """Activated power, at the balancing price or at each offer's own."""
        scenario = self.scenario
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
            yield facts.entry("balancing", rule, postings)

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
