"""Clear an auction from DataFrames to DataFrames."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from gateclock.clearing import choice
from gateclock.clearing.awards import injections
from gateclock.clearing.blocks.outcome import describe
from gateclock.dataframes.book import NamedBook, rank, read_frames
from gateclock.dataframes.columns import KW_PER_MW, TICKS_PER_UNIT
from gateclock.dataframes.orders import SCALE, split_orders
from gateclock.domain.book import ClearingRules, Ints, Outcome, PriceRule, Status, TieRule, in_parts
from gateclock.domain.errors import InputError, suggest
from gateclock.domain.results import OrderResult, Search
from gateclock.domain.sums import total_by


@dataclass(frozen=True, eq=False)
class Cleared:
    """The tables that result from clearing an auction.

    Each table is sorted by its columns, from the left.
    prices: period, zone, price, status. The price is NaN where the status is `no_trade`.
    awards: period, zone, unit, side, mw. A row for each that bid, also where nothing is awarded.
    flows: period, from, to, mw. A row for each listed direction in each period. With lines there
        is also `line`, and a row for each, whose mw is negative against its direction.
    orders: unit, order, type, side, ratio, status, surplus. A row for each block or complex order.
    gap: the welfare that a better choice of orders could still add; 0 once the best is proven.
    constraints: period, name, outage, mw, limit_mw, shadow_price. The limits that bind, on a grid.
    """

    prices: pd.DataFrame
    awards: pd.DataFrame
    flows: pd.DataFrame
    orders: pd.DataFrame
    gap: float
    constraints: pd.DataFrame


def clear(
    bids: pd.DataFrame,
    links: pd.DataFrame | None = None,
    lines: pd.DataFrame | None = None,
    security: str | None = None,
    domain: pd.DataFrame | None = None,
    constraints: Callable[[Any], object] | None = None,
    *,
    price_rule: str = "lowest",
    tie_rule: str = "pro_rata",
) -> Cleared:
    """Clear one auction for the most welfare. Bad input raises `InputError`, naming the row.

    `bids` has a row a step: unit, zone, period, side, price (in steps of 0.01) and mw (of 0.001).
    `links` has a row a direction: from, to, mw and optionally period; one not listed carries none.
    `price_rule` is `lowest`, `highest` or `midpoint` of the prices that support the result.
    `tie_rule` is `pro_rata`, or `time` or `listed`, which both serve earlier rows first.
    `lines` (name, from, to, reactance, mw) give nodal prices, also with `security="n-1"`. `domain`
    has name, ram_mw and a column for each zone. `constraints(model)` adds to the Pyomo model.

    >>> bids = pd.DataFrame(
    ...     [("hydro", "north", 1, "sell", 20, 100), ("city", "south", 1, "buy", 90, 80)],
    ...     columns=["unit", "zone", "period", "side", "price", "mw"],
    ... )
    >>> clear(bids, pd.DataFrame({"from": ["north"], "to": ["south"], "mw": [50]})).prices
       period   zone  price   status
    0       1  north   20.0  cleared
    1       1  south   90.0  cleared
    """
    rules = ClearingRules(
        _rule("price_rule", price_rule, get_args(PriceRule)),
        _rule("tie_rule", tie_rule, get_args(TieRule)),
    )
    if any(given is not None for given in (lines, security, domain, constraints)):
        return _clear_on_model(bids, links, rules, (lines, security, domain), constraints)
    named = read_frames(bids, links)
    book, orders = split_orders(bids, named)
    book, outcome, decided, _ = choice.clear(choice.Auction(book, named.grid, rules, orders=orders))
    named, search = replace(named, book=book), Search(orders=[], stopped=False, gap=0.0)
    if decided:
        search = describe(decided, named.units, SCALE)
    return Cleared(
        _prices(named, outcome),
        _awards(named, outcome),
        _flows(named, outcome),
        orders=pd.DataFrame(search.orders, columns=OrderResult._fields),
        gap=search.gap,
        constraints=_constraints(named, outcome),
    )


def _clear_on_model(
    bids: pd.DataFrame,
    links: pd.DataFrame | None,
    rules: ClearingRules,
    grid: tuple[pd.DataFrame | None, str | None, pd.DataFrame | None],
    constraints: Callable[[Any], object] | None,
) -> Cleared:
    """Clear by the welfare model, the only path that loads SciPy."""
    from gateclock.clearing.grid.power_flow import PowerGrid
    from gateclock.clearing.grid.terms import Terms
    from gateclock.dataframes.network import NetworkFrames

    if constraints is not None and not callable(constraints):
        raise InputError("constraints: give a function that takes the Pyomo model")
    network = NetworkFrames(*grid)
    named = read_frames(bids, links, network.zones, network.line_ends)
    if split_orders(bids, named)[1]:
        raise InputError("block and complex orders are not cleared on a grid or with constraints")
    limits, periods = network.limits(named.zones), named.periods.tolist()
    terms = Terms(
        named.units, named.zones, periods, 1 / TICKS_PER_UNIT, limits, constraints=constraints
    )
    outcome = choice.clear(choice.Auction(named.book, named.grid, rules, terms)).outcome
    flows = _flows(named, outcome)
    if isinstance(limits, PowerGrid):
        lines = limits.lines
        flow_kw = np.array(
            [limits.flows_kw(kw) for kw in injections(named.book, named.grid, outcome)]
        )
        period, line = np.indices((len(periods), len(lines.names))).reshape(2, -1)
        on_lines = {
            "period": named.periods[period],
            "from": _text(named.zones, lines.source[line]),
            "to": _text(named.zones, lines.target[line]),
            "mw": flow_kw.ravel() / KW_PER_MW,
            "line": _text(lines.names, line),
        }
        flows = pd.concat([flows, pd.DataFrame(on_lines)]).sort_values(
            "period", kind="stable", ignore_index=True
        )
    orders = pd.DataFrame([], columns=OrderResult._fields)
    return Cleared(
        _prices(named, outcome),
        _awards(named, outcome),
        flows,
        orders,
        0,
        _constraints(named, outcome),
    )


def _constraints(named: NamedBook, outcome: Outcome) -> pd.DataFrame:
    rows = [
        (named.periods[offset], name, outage, kw / KW_PER_MW, limit_kw / KW_PER_MW, shadow_price)
        for offset, name, outage, kw, limit_kw, shadow_price in outcome.binding
    ]
    return pd.DataFrame(
        rows, columns=["period", "name", "outage", "mw", "limit_mw", "shadow_price"]
    )


def _rule(setting: str, name: str, known: tuple[str, ...]) -> Any:
    if name not in known:
        raise InputError(f"{setting} {name!r} is unknown; {suggest(str(name), known)}")
    return name


def _prices(named: NamedBook, outcome: Outcome) -> pd.DataFrame:
    period, zone = np.indices(outcome.price.shape).reshape(2, -1)
    price = np.where(outcome.status == Status.NO_TRADE.value, np.nan, outcome.price)
    return pd.DataFrame(
        {
            "period": named.periods[period],
            "zone": _text(named.zones, zone),
            "price": price.ravel() / TICKS_PER_UNIT,
            "status": _text([status.name.lower() for status in Status], outcome.status.ravel()),
        }
    )


def _awards(named: NamedBook, outcome: Outcome) -> pd.DataFrame:
    book, zones, units = named.book, len(named.zones), len(named.units)
    # Most units bid in one zone, so numbering those pairs first keeps the last key dense.
    bidders, bidder = rank((book.zone * units + book.unit) * 2 + book.sell)
    for rows in in_parts(len(book)):
        bidder[rows] += book.period[rows] * len(bidders)
    keys, award = rank(bidder)
    period, bidder = np.divmod(keys, max(len(bidders), 1))
    zone, unit, sell = np.unravel_index(bidders, (zones, units, 2))
    return pd.DataFrame(
        {
            "period": named.periods[period],
            "zone": _text(named.zones, zone[bidder]),
            "unit": _text(named.units, unit[bidder]),
            "side": _text(["buy", "sell"], sell[bidder]),
            "mw": total_by(award, outcome.accepted_kw, len(keys)) / KW_PER_MW,
        },
        copy=False,
    )


def _flows(named: NamedBook, outcome: Outcome) -> pd.DataFrame:
    period, link = np.indices(outcome.flow_kw.shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "period": named.periods[period],
            "from": _text(named.zones, named.grid.source[link]),
            "to": _text(named.zones, named.grid.target[link]),
            "mw": outcome.flow_kw.ravel() / KW_PER_MW,
        }
    )


def _text(names: list[str], index: Ints) -> pd.api.extensions.ExtensionArray:
    return pd.array(names, dtype=pd.StringDtype(na_value=np.nan)).take(index)
