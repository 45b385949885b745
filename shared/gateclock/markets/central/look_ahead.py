"""The bids that the operator expects for the hours after a day."""

from dataclasses import replace

import numpy as np

from gateclock.bidders.at_cost import cost_steps
from gateclock.clearing.awards import by_unit
from gateclock.domain.book import MAX_TICKS, NO_STEPS, Book, Flags
from gateclock.domain.calendar import Day
from gateclock.domain.gate import BidRules
from gateclock.domain.money import all_to_kw
from gateclock.world.world import World


def cycles_ahead(world: World, day: Day) -> range:
    """They lie within the next day, and within the run."""
    scenario = world.scenario
    count = int(scenario.day_ahead.lookahead_hours * 60) // scenario.cycle_minutes
    following = scenario.calendar.days[day.index + 1 : day.index + 2]
    return following[0].cycles[:count] if following else range(0)


def expected_bids(world: World, day: Day, book: Book) -> Book:
    """Each unit's bid for the same period of `day`, scaled to what it can give or needs then.

    The periods count on from the day's. Stores plan one day at a time, and are left out.
    """
    scenario, periods, ahead = world.scenario, len(day.cycles), len(cycles_ahead(world, day))
    if not ahead:
        return NO_STEPS
    following = scenario.calendar.days[day.index + 1]
    now, then = _at_cost(world, day), _at_cost(world, following)
    now, book, then = (
        _again(now, periods, ahead),
        _again(book, periods, ahead),
        then.take(then.period < ahead),
    )
    must_run: Flags = scenario.fleet.array(lambda unit: bool(unit.must_run)) & ~world.is_scheduled

    def must(steps: Book) -> Flags:
        at_floor: Flags = steps.price == scenario.limits[0]
        return at_floor & must_run[steps.unit]

    shape = (ahead, len(scenario.fleet))
    book = _not_below_cost(world, book.take(~must(book)), now, shape)
    now_kw, then_kw = (sum(by_unit(b, b.kw * ~must(b), *shape)) for b in (now, then))
    assert isinstance(now_kw, np.ndarray)
    # A unit that states no costs bids the same again.
    share = np.where(now_kw > 0, then_kw / np.maximum(now_kw, 1), then_kw == 0)
    scaled = replace(book, kw=np.rint(book.kw * share[book.period, book.unit]).astype(np.int64))
    expected = scaled.joined(then.take(must(then) | (now_kw[then.period, then.unit] == 0)))
    expected = expected.take(~scenario.fleet.is_storage[expected.unit] & (expected.kw > 0))
    return replace(expected, period=expected.period + periods)


def _not_below_cost(world: World, book: Book, at_cost: Book, shape: tuple[int, int]) -> Book:
    """A scheduled plant could otherwise get itself started by an offer that it never repeats."""
    cheapest = np.full(shape, MAX_TICKS)
    np.minimum.at(cheapest, (at_cost.period, at_cost.unit), at_cost.price)
    cheapest = np.where(cheapest == MAX_TICKS, 0, cheapest)[book.period, book.unit]
    is_raised = book.sell & world.is_scheduled[book.unit]
    return replace(book, price=np.where(is_raised, np.maximum(book.price, cheapest), book.price))


def _again(book: Book, periods: int, count: int) -> Book:
    """A day's first `count` periods. After a short day, its last stands in for those it lacks."""
    last = book.take(book.period == periods - 1)
    more = (replace(last, period=np.full(len(last), period)) for period in range(periods, count))
    return Book.together([book.take(book.period < count), *more])


def _at_cost(world: World, day: Day) -> Book:
    steps, scenario = cost_steps(world, day, BidRules()), world.scenario
    ticks = np.rint(steps.price / scenario.prices.tick).clip(*scenario.limits).astype(np.int64)
    zone = scenario.fleet.zone[steps.unit]
    return Book(steps.unit, zone, steps.period - 1, steps.sell, ticks, all_to_kw(steps.mw))
