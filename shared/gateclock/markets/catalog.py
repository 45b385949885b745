"""The kinds of market, and the markets of a scenario."""

import re
from collections.abc import Iterator
from functools import cache, partial

from gateclock.domain.errors import suggest
from gateclock.domain.fields import Problem
from gateclock.domain.logs import BALANCING, DAY_AHEAD, READINGS, SETTLEMENT, TELEMETRY
from gateclock.domain.scenario import Scenario
from gateclock.markets.balancing import BalancingAuction
from gateclock.markets.central.auction import CentralAuction
from gateclock.markets.continuous import Continuous
from gateclock.markets.day_ahead import DayAheadAuction
from gateclock.markets.intraday_auction import IntradayAuction
from gateclock.markets.listed import ListedMarket
from gateclock.markets.listing_checks import faults_of
from gateclock.markets.market import Market
from gateclock.markets.pay_as_bid import PayAsBid
from gateclock.markets.pool import EX_POST, Pool
from gateclock.markets.redispatch import Redispatch
from gateclock.markets.reserve import Reserve
from gateclock.world.world import World

KINDS: dict[str, type[ListedMarket]] = {
    "reserve": Reserve,
    "intraday_auction": IntradayAuction,
    "continuous": Continuous,
    "redispatch": Redispatch,
}
_BY_PRICING = {"ex_ante": DayAheadAuction, "ex_post": Pool, "pay_as_bid": PayAsBid}

# A market's name stands in the names of its auctions, log, queue and jobs.
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,31}")
_TAKEN = {DAY_AHEAD, BALANCING, TELEMETRY, READINGS, SETTLEMENT, "recorded", "da", "bal", EX_POST}


def markets_of(scenario: Scenario) -> dict[str, Market]:
    """Day-ahead, then the listed ones, then balancing. Those that close at once clear so."""
    world = cache(partial(World, scenario))
    listed = {
        name: KINDS[keys["kind"]].of(scenario, name, keys, world)
        for name, keys in scenario.markets.items()
    }
    day_ahead = CentralAuction if scenario.is_central else _BY_PRICING[scenario.day_ahead.pricing]
    return {
        DAY_AHEAD: day_ahead.of(scenario, DAY_AHEAD, {}, world),
        **listed,
        BALANCING: BalancingAuction.of(scenario, BALANCING, {}, world),
    }


def market_problems(scenario: Scenario) -> Iterator[Problem]:
    for name in scenario.markets:
        if not _NAME.fullmatch(name):
            message = "start with a letter, and use up to 32 of A-Z, a-z, 0-9, _ and -, as in ida1"
            yield Problem(("markets", name), f"is no name for a market; {message}")
        elif name in _TAKEN or name.startswith("bal-") or name.endswith("--2"):
            yield Problem(("markets", name), "every run uses this name; choose another")
    markets = markets_of(scenario)
    problems = {name: list(market.problems()) for name, market in markets.items()}
    for name in scenario.markets:
        if not problems[name] and (fault := next(faults_of(markets[name]), None)):
            problems[name] = [Problem(("markets", name), fault)]
    sound = {name: markets[name] for name in scenario.markets if not problems[name]}
    for name, market in markets.items():
        yield from problems[name] or market.problems_beside(sound)
    for name, unit in scenario.units.items():
        key = ("units", name, "markets")
        if not unit.external and unit.markets != [DAY_AHEAD, BALANCING]:
            yield Problem(key, "is for a unit with `external: true`; remove it, or set that")
        for unknown in (market for market in unit.markets if market not in markets):
            yield Problem(key, f"unknown market {unknown!r}; {suggest(unknown, markets)}")
