"""What a simulated unit wants to trade after the day-ahead auction."""

from collections.abc import Mapping

from gateclock.bidders.offers import Steps
from gateclock.domain.gate import Gate
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.position import Position
from gateclock.domain.results import DayAheadResult
from gateclock.domain.scenario import Member
from gateclock.world.costs import between, cost_at
from gateclock.world.world import World

# To avoid imbalance, a unit goes this share of the day's mean price beyond the day-ahead one.
_MARGIN = 0.5


def intraday_steps(
    world: World,
    member: Member,
    gate: Gate,
    positions: Mapping[int, Position],
    day_ahead: DayAheadResult,
) -> Steps:
    """For the periods of `positions`, from what is known as the gate opens."""
    if member.unit.type == "storage" or world.is_out(member, gate.day, gate.opens_us):
        return Steps([], [])
    if member.unit.forecast:
        return _to_forecast(world, member, gate, positions, day_ahead)
    return _at_cost(world, member, gate, positions) if member.unit.sign > 0 else Steps([], [])


def _to_forecast(
    world: World,
    member: Member,
    gate: Gate,
    positions: Mapping[int, Position],
    day_ahead: DayAheadResult,
) -> Steps:
    """The difference between its latest forecast and its position."""
    steps, sign, tick = Steps([], []), member.unit.sign, world.scenario.prices.tick
    prices = [schedule.price[member.zone] * tick for schedule in day_ahead.schedules]
    margin = _MARGIN * sum(map(abs, prices)) / len(prices)
    cycles, curves = world.cycles(gate.day), world.cost_curves(member.name, gate.day)
    for period, position in positions.items():
        latest_kw = world.latest_forecast_kw(member, cycles[period - 1], gate.opens_us)
        scheduled_kw = sign * position.scheduled_kw(member.name)
        more_kw = latest_kw - position.reserve_up_kw.get(member.name, 0) * (sign > 0) - scheduled_kw
        price, own_side, other_side = prices[period - 1], *steps[::sign]
        if more_kw < 0:
            other_side.append((period, price + sign * margin, -more_kw / KW_PER_MW))
        elif more_kw and (curve := curves[period - 1]):
            # It never sells below its cost, nor buys above its own price.
            limit = (max if sign > 0 else min)(price - sign * margin, cost_at(curve, latest_kw))
            own_side.append((period, limit, more_kw / KW_PER_MW))
    return steps


def _at_cost(world: World, member: Member, gate: Gate, positions: Mapping[int, Position]) -> Steps:
    """A plant offers its room, and buys back a tick below its costs, so never from itself."""
    steps, prices = Steps([], []), world.scenario.prices
    curves = world.cost_curves(member.name, gate.day)
    for period, position in positions.items():
        curve, scheduled_kw = curves[period - 1], position.scheduled_kw(member.name)
        most_kw = sum(kw for _, kw in curve) - position.reserve_up_kw.get(member.name, 0)
        for cost, kw in between(curve, scheduled_kw, most_kw):
            steps.sell.append((period, cost, kw / KW_PER_MW))
        for cost, kw in between(curve, position.reserve_down_kw.get(member.name, 0), scheduled_kw):
            if cost > prices.floor:
                steps.buy.append((period, cost - prices.tick, kw / KW_PER_MW))
    return steps
