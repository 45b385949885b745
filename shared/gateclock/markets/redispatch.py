"""Redispatch: after a zonal market, the cheapest moves that relieve every overloaded line."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from gateclock.bidders.offers import Steps
from gateclock.clearing.headroom import within_positions
from gateclock.domain.book import Binding, Book, Grid, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.day_time import DayTime, instant_of
from gateclock.domain.fields import Problem
from gateclock.domain.gate import REDISPATCH, BidRules, Gate
from gateclock.domain.journal import Entry
from gateclock.domain.market_results import MarketResult, TradedCycle
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.past import Past
from gateclock.domain.position import Position
from gateclock.domain.results import Trade
from gateclock.domain.scenario import Member
from gateclock.domain.selection import Selection
from gateclock.markets.listed import ListedMarket
from gateclock.markets.market import Crossing
from gateclock.settlement.facts import Facts
from gateclock.settlement.sharing import paid_by_buyers
from gateclock.world.costs import between
from gateclock.world.world import World

# Rounding to kW can put this much on a line that is just full.
_NO_OVERLOAD_MW = 0.005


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

    def wanted(self, world: World, members: list[Member], gate: Gate, past: Past) -> list[Steps]:
        positions = list(map(past.position, gate.cycles))
        return [_room_at_cost(world, member, gate, positions) for member in members]

    def clear(self, gate: Gate, bids: Selection, past: Past) -> MarketResult:
        scenario = self.scenario
        offers = within_positions(scenario, gate, bids.book, past)
        movable = np.array([unit.controllable for unit in scenario.units.values()])
        offers = replace(offers, kw=offers.kw * movable[offers.unit])
        accepted_kw, binding = self._relieve(gate, offers, past)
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
                    Trade(names[u], way * kw, price) for (u, way, price), kw in sorted(own.items())
                ],
                flows=[],
                clipped=cut,
            )
            for own, cut in zip(moves, clipped, strict=True)
        ]
        return MarketResult(
            intake=bids.intake, cycles=cycles, product=REDISPATCH.name, binding=binding
        )

    def _relieve(self, gate: Gate, offers: Book, past: Past) -> tuple[Ints, list[Binding]]:
        """An auction between the nodes. In a cycle without an overload, nothing moves."""
        from gateclock.clearing.grid.auction import clear_welfare
        from gateclock.clearing.grid.terms import Terms

        scenario, power = self.scenario, self.grid.power
        scheduled_kw = np.array(
            [self.grid.at_nodes(past.position(c).energy_kw, ()) for c in gate.cycles]
        )
        offsets = np.flatnonzero(
            [bool(power.broken(kw / KW_PER_MW, 0, (), _NO_OVERLOAD_MW)) for kw in scheduled_kw]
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
        outcome = clear_welfare(book, grid, replace(scenario.clearing_rules, cap=None), terms)
        accepted_kw = np.zeros(len(offers), dtype=np.int64)
        accepted_kw[rows] = outcome.accepted_kw
        return accepted_kw, [
            own._replace(offset=int(offsets[own.offset])) for own in outcome.binding
        ]

    def entries(self, gate: Gate, result: MarketResult, facts: Facts) -> Iterator[Entry]:
        scenario, minutes = self.scenario, facts.cycle.minutes
        moved = [
            facts.posting(
                scenario.members[unit].account,
                unit,
                kw * minutes,
                scenario.prices.from_ticks(ticks or 0),
            )
            for unit, kw, ticks in result.cycles[facts.cycle.period - 1].trades
        ]
        if moved:
            yield paid_by_buyers(
                facts, "redispatch", f"{self.name} move x its offer's price", moved
            )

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
            later = [
                name
                for name, keys in scenario.markets.items()
                if keys["kind"] not in ("reserve", self.kind)
                and (
                    "closes" not in keys
                    or instant_of(calendar, day, keys["closes"]) > gate.opens_us
                )
            ]
            if later:
                yield self.problem(
                    "opens", f"must be after the last energy market, but {later[0]} trades later"
                )
            elif not gate.opens_us < gate.closes_us <= day.start_us:
                yield self.problem("closes", "must be after `opens`, and before the delivery day")
            else:
                continue
            return


def _room_at_cost(world: World, member: Member, gate: Gate, positions: list[Position]) -> Steps:
    """A generator's, with its `flexibility.spread` beyond its costs either way."""
    steps, unit, name = Steps([], []), member.unit, member.name
    if unit.type in ("demand", "storage") or not unit.controllable:
        return steps
    spread = unit.flexibility.spread if unit.flexibility else 0
    cycles, curves = world.cycles(gate.day), world.cost_curves(name, gate.day)
    for cycle, curve, position in zip(cycles, curves, positions, strict=True):
        most_kw, scheduled_kw = sum(kw for _, kw in curve), position.scheduled_kw(name)
        if unit.forecast:
            most_kw = min(most_kw, world.latest_forecast_kw(member, cycle, gate.opens_us))
        for side, sign, span in (
            (steps.sell, 1, (scheduled_kw, most_kw - position.reserve_up_kw.get(name, 0))),
            (steps.buy, -1, (position.reserve_down_kw.get(name, 0), scheduled_kw)),
        ):
            for cost, kw in between(curve, *span):
                side.append((cycle.period, cost + sign * spread * abs(cost), kw / KW_PER_MW))
    return steps
