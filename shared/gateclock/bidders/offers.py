"""What a simulated unit wants to trade: its costs day-ahead, and its room in balancing."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from gateclock.bidders.sending import Content
from gateclock.domain.calendar import Cycle, Day
from gateclock.domain.gate import BidRules
from gateclock.domain.money import KW_PER_MW, to_kw
from gateclock.domain.orders import Step
from gateclock.domain.scenario import Member, Scenario
from gateclock.world.costs import CostCurve, cost_at
from gateclock.world.world import World

# One side of a bid in one cycle, as (price, MW).
Bands = list[tuple[float, float]]
# Most units ask the same in many cycles, so what they ask is worked out once.
_REMEMBERED = 20_000


class Steps(NamedTuple):
    """Steps as (period, price, MW)."""

    sell: list[Step]
    buy: list[Step]


def cost_steps(world: World, member: Member, day: Day) -> Steps:
    return steps_along(member, world.cost_curves(member.name, day))


def steps_along(member: Member, curves: list[CostCurve]) -> Steps:
    """Each band of a day's curves with its own width, before the bid rules."""
    steps = [
        (period, price, kw / KW_PER_MW)
        for period, curve in enumerate(curves, 1)
        for price, kw in curve
    ]
    return Steps([], steps) if member.unit.type == "demand" else Steps(steps, [])


class Offers:
    """A careful bidder: its prices are on the tick and in range, and its bands as the rules ask."""

    def __init__(self, scenario: Scenario, rules: BidRules) -> None:
        self._scenario, self._rules = scenario, rules
        self._least_kw = max(1, to_kw(rules.min_band_mw))
        self._cost_bands = lru_cache(_REMEMBERED)(self._fit_costs)
        self._cost_steps = lru_cache(3 * len(scenario.units))(self._fit_day)
        self._price = lru_cache(_REMEMBERED)(self._fit_price)
        self._move_bands = lru_cache(_REMEMBERED)(self._fit_moves)

    def fitted(self, steps: Steps) -> Steps:
        """Any steps that each have their own width."""
        sides = []
        for side, sign in zip(steps, (1, -1), strict=True):
            periods = groupby(sorted(side, key=lambda step: step[0]), lambda step: step[0])
            sides.append(
                [
                    (period, price, mw)
                    for period, own in periods
                    for price, mw in self._fit([step[1:] for step in own], sign)
                ]
            )
        return Steps(*sides)

    def at_cost(self, member: Member, curves: list[CostCurve], share: float = 1) -> Content:
        """A `share` of each band of a day's curves."""
        sign = member.unit.sign
        steps = self._cost_steps(tuple(curves), sign, share)
        return {"sell": steps} if sign > 0 else {"buy": steps}

    def to_move(
        self,
        member: Member,
        cycle: Cycle,
        curve: CostCurve,
        scheduled_kw: int,
        day_ahead_ticks: int,
    ) -> Content | None:
        """Offers to move up and down from its position, each a spread away from price and cost."""
        if (sides := self._move_bands(member.number, curve, scheduled_kw, day_ahead_ticks)) is None:
            return None
        period, (up, down) = cycle.period, sides
        return {
            "sell": [(period, *up[0])] if up else [],
            "buy": [(period, *down[0])] if down else [],
        }

    def _fit_day(self, curves: tuple[CostCurve, ...], sign: int, share: float) -> list[Step]:
        return [
            (period, price, mw)
            for period, curve in enumerate(curves, 1)
            for price, mw in self._cost_bands(curve, sign, share)
        ]

    def _fit_costs(self, curve: CostCurve, sign: int, share: float) -> Bands:
        return self._fit([(price, kw / KW_PER_MW * share) for price, kw in curve], sign)

    def _fit_moves(
        self, number: int, curve: CostCurve, scheduled_kw: int, day_ahead_ticks: int
    ) -> tuple[Bands, Bands] | None:
        unit = self._scenario.roster[number].unit
        assert unit.flexibility is not None
        spread = unit.flexibility.spread
        up_kw, down_kw = unit.room_kw(scheduled_kw)
        price = up = down = day_ahead_ticks * self._scenario.prices.tick
        if unit.type != "demand" and curve:
            most_kw = sum(kw for _, kw in curve)
            up_kw = min(up_kw, most_kw - scheduled_kw)
            if unit.type != "storage" and unit.forecast:
                down_kw = min(down_kw, most_kw)
            up = max(price, cost_at(curve, scheduled_kw + 1))
            down = min(price, cost_at(curve, scheduled_kw))
        up_kw = min(up_kw, to_kw(unit.flexibility.up_mw))
        down_kw = min(down_kw, to_kw(unit.flexibility.down_mw))
        if up_kw <= 0 and down_kw <= 0:
            return None
        return (
            self._fit([(up + spread * abs(up), up_kw / KW_PER_MW)], 1),
            self._fit([(down - spread * abs(down), down_kw / KW_PER_MW)], -1),
        )

    def _fit(self, bands: Iterable[tuple[float, float]], sign: int) -> Bands:
        """`sign` is 1 for selling, which goes from the cheapest band, and -1 for buying."""
        fitted, total_kw = [], 0
        for price, mw in sorted(bands, key=lambda band: sign * band[0]):
            if (kw := to_kw(mw)) < self._least_kw:
                continue
            total_kw += kw
            fitted.append(
                (self._price(price), (total_kw if self._rules.cumulative else kw) / KW_PER_MW)
            )
        return fitted

    def _fit_price(self, price: float) -> float:
        prices = self._scenario.prices
        on_tick = round(round(price / prices.tick) * prices.tick, 10)
        return float(min(max(on_tick, prices.floor), prices.cap))
