"""What a simulated unit wants to trade: its costs day-ahead, and its room in balancing."""

from typing import NamedTuple

from gateclock.domain.calendar import Cycle, Day
from gateclock.domain.gate import BidRules
from gateclock.domain.money import KW_PER_MW, to_kw
from gateclock.domain.orders import Step
from gateclock.domain.scenario import Member, Scenario
from gateclock.simulation.world import World


class Steps(NamedTuple):
    """Steps as (period, price, MW), each band with its own width."""

    sell: list[Step]
    buy: list[Step]


def cost_curve(world: World, member: Member, cycle: Cycle) -> list[tuple[float, int]]:
    """A unit's bands as (price, kW) in merit order, up to its forecast or capacity."""
    unit = member.unit
    forecast = world.forecast_kw(member.name, cycle.day)
    left_kw = forecast[cycle.period - 1] if forecast else unit.capacity_kw
    if unit.price is not None:
        return [(unit.price.at(cycle), left_kw)]
    if not unit.bands:
        price = world.scenario.prices.cap if unit.type == "demand" else 0.0
        return [(price, left_kw)] if forecast else []
    curve = []
    bands = [(band.price.at(cycle), to_kw(band.mw)) for band in unit.bands]
    for price, kw in sorted(bands, key=lambda band: unit.sign * band[0]):
        curve.append((price, min(kw, left_kw)))
        left_kw -= curve[-1][1]
    return curve


def cost_steps(world: World, member: Member, day: Day) -> Steps:
    steps = [
        (cycle.period, price, kw / KW_PER_MW)
        for cycle in world.cycles(day)
        for price, kw in cost_curve(world, member, cycle)
    ]
    return Steps([], steps) if member.unit.type == "demand" else Steps(steps, [])


def balancing_steps(
    world: World, member: Member, cycle: Cycle, scheduled_kw: int, day_ahead_ticks: int
) -> Steps:
    """Offers to move up and down from its position, each a spread away from price and cost."""
    unit, flexibility = member.unit, member.unit.flexibility
    if flexibility is None:
        return Steps([], [])
    up_kw, down_kw = unit.room_kw(scheduled_kw)
    price = up = down = day_ahead_ticks * world.scenario.prices.tick
    if unit.type != "demand" and (curve := cost_curve(world, member, cycle)):
        up_kw = min(up_kw, sum(kw for _, kw in curve) - scheduled_kw)
        up = max(price, _cost_at(curve, scheduled_kw + 1))
        down = min(price, _cost_at(curve, scheduled_kw))
    sides = (
        (up + flexibility.spread * abs(up), min(up_kw, to_kw(flexibility.up_mw))),
        (down - flexibility.spread * abs(down), min(down_kw, to_kw(flexibility.down_mw))),
    )
    return Steps(*([(cycle.period, at, kw / KW_PER_MW)] if kw > 0 else [] for at, kw in sides))


def _cost_at(curve: list[tuple[float, int]], output_kw: int) -> float:
    for price, kw in curve:
        output_kw -= kw
        if output_kw <= 0:
            return price
    return curve[-1][0]


def within_rules(scenario: Scenario, rules: BidRules, steps: Steps) -> Steps:
    """A careful bidder's last pass: prices on the tick and in range, and bands as the rules ask."""
    prices = scenario.prices
    least_kw = max(1, to_kw(rules.min_band_mw))
    sides = []
    for side, direction in zip(steps, (1, -1), strict=True):
        fitted: list[Step] = []
        total_kw: dict[int, int] = {}
        for period, price, mw in sorted(side, key=lambda step: (step[0], direction * step[1])):
            if (kw := to_kw(mw)) < least_kw:
                continue
            if rules.cumulative:
                kw = total_kw[period] = total_kw.get(period, 0) + kw
            on_tick = round(round(price / prices.tick) * prices.tick, 10)
            fitted.append((period, min(max(on_tick, prices.floor), prices.cap), kw / KW_PER_MW))
        sides.append(fitted)
    return Steps(*sides)
