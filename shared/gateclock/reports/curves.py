"""A closed auction's supply and demand curves in one zone and cycle."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gateclock.clearing.awards import by_unit
from gateclock.clearing.headroom import outage_flags, within_room
from gateclock.domain.bids import Arrival
from gateclock.domain.book import Book
from gateclock.domain.gate import RESERVE, Gate
from gateclock.domain.incidents import Incidents
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import AuctionResult, Trade
from gateclock.domain.scenario import Scenario
from gateclock.domain.selection import select_bids
from gateclock.markets.market import Market

_MOST_POINTS = 2000


class SupplyAndDemand(NamedTuple):
    """Each side has `price` and cumulative `mw`. `crossing` is (MW, price), if there is one.

    A zone's net import starts its supply, and its net export starts its demand.
    """

    sell: pd.DataFrame
    buy: pd.DataFrame
    crossing: tuple[float, float] | None
    # Where some units' own steps lie on the curves, as (price, from MW, to MW).
    own_steps: Sequence[tuple[float, float, float]] = ()
    # The supply by `group` and `price`, with each part's `mw` and `end_mw`.
    blocks: pd.DataFrame | None = None


def book_as_cleared(
    scenario: Scenario, gate: Gate, arrivals: list[Arrival], result: AuctionResult
) -> Book:
    """The auction's steps, where what accepted orders must trade stands at the floor or the cap."""
    book, _, orders, *_ = select_bids(scenario, gate, arrivals)
    if orders and (search := result.order_search):
        from gateclock.clearing.blocks.stack import OrderStack

        ratios = {(order.unit, order.order): order.ratio for order in search.orders}
        chosen = [ratios[scenario.roster[order.unit].name, order.id] for order in orders]
        book = OrderStack(orders, book, scenario.clearing_rules).booked(book, np.array(chosen))
        return replace(book, price=book.price.clip(*scenario.limits)).take(book.kw > 0)
    return book


def without_units_out(market: Market, gate: Gate, book: Book, incidents: Incidents) -> Book:
    if not (market.leaves_out_outages and incidents.outages):
        return book
    scenario = market.scenario
    names = incidents.out_by_period(scenario.calendar, gate)
    return book.take(~outage_flags(scenario, names)[book.period, book.unit])


def curves_of(
    market: Market,
    gate: Gate,
    book: Book,
    result: AuctionResult,
    period: int,
    zone: str,
    own_units: Sequence[int] = (),
    groups: Sequence[str] = (),
) -> SupplyAndDemand:
    """`groups` has a name for each unit, by which the supply is coloured."""
    scenario = market.scenario
    offset, place = gate.periods.index(period), scenario.zones.index(zone)
    steps = market.book_for_curves(gate, book.take(book.zone == place), offset)
    if clipped := result.clipped(scenario.fleet, offset):
        steps = _without(scenario, steps, clipped)
    import_kw, volume_kw, ticks = market.crossing(gate, result, offset, place)
    crossing = None
    if ticks is not None:
        crossing = (volume_kw / KW_PER_MW, float(scenario.prices.from_ticks(ticks)))
    sides = (
        (steps.take(steps.sell), 1, max(import_kw, 0) / KW_PER_MW),
        (
            steps.take(~steps.sell),
            1 if gate.product is RESERVE else -1,
            max(-import_kw, 0) / KW_PER_MW,
        ),
    )
    sell, buy = (_side(scenario, *side) for side in sides)
    spans = [span for side in sides for span in _own_spans(scenario, own_units, *side)]
    blocks = _blocks(scenario, sides[0][0], groups, sides[0][2]) if groups else None
    return SupplyAndDemand(sell, buy, crossing, spans, blocks)


def technologies(scenario: Scenario) -> list[str]:
    return [unit.type for unit in scenario.units.values()]


def _blocks(
    scenario: Scenario, steps: Book, groups: Sequence[str], import_mw: float
) -> pd.DataFrame | None:
    price = (steps.price * scenario.prices.tick).round(4)
    mw = pd.Series(steps.kw / KW_PER_MW).groupby([price, np.array(groups)[steps.unit]]).sum()
    rows = [(*key, size) for key, size in zip(mw.index, mw, strict=True) if size]
    if not 0 < len(rows) <= _MOST_POINTS:
        return None
    rows = [(rows[0][0], "import", import_mw), *rows] if import_mw else rows
    blocks = pd.DataFrame(rows, columns=["price", "group", "mw"])
    return blocks.assign(end_mw=blocks["mw"].cumsum())


def _own_spans(
    scenario: Scenario, units: Sequence[int], steps: Book, direction: int, first_mw: float
) -> Iterator[tuple[float, float, float]]:
    """Among the steps at one price, the units' own are drawn first."""
    theirs = steps.take(np.isin(steps.unit, units) & (steps.kw > 0))
    for ticks in np.unique(theirs.price).tolist():
        start_mw = (
            first_mw + steps.kw[direction * steps.price < direction * ticks].sum() / KW_PER_MW
        )
        end_mw = start_mw + theirs.kw[theirs.price == ticks].sum() / KW_PER_MW
        yield float(scenario.prices.from_ticks(ticks)), float(start_mw), float(end_mw)


def _without(scenario: Scenario, steps: Book, clipped: Sequence[Trade]) -> Book:
    fleet, steps = scenario.fleet, replace(steps, period=np.zeros_like(steps.period))
    sell_kw, buy_kw = by_unit(steps, steps.kw, 1, len(fleet))
    sell_kw -= fleet.total((unit, kw) for unit, kw, _ in clipped if kw > 0)
    buy_kw += fleet.total((unit, kw) for unit, kw, _ in clipped if kw < 0)
    kept = within_room(steps, sell_kw, buy_kw)
    return kept.take(kept.kw > 0)


def _side(scenario: Scenario, steps: Book, direction: int, first_mw: float) -> pd.DataFrame:
    ticks, level = np.unique(direction * steps.price, return_inverse=True)
    mw = first_mw + np.bincount(level, weights=steps.kw).cumsum() / KW_PER_MW
    price = (direction * ticks * scenario.prices.tick).round(4)
    kept = np.unique(np.linspace(0, len(mw) - 1, min(len(mw), _MOST_POINTS)).astype(int))
    if not len(kept):
        return pd.DataFrame({"mw": [], "price": []})
    # Beyond its last step a curve stands upright, which is often where the other one crosses it.
    end = scenario.prices.cap if direction > 0 else scenario.prices.floor
    return pd.DataFrame(
        {"mw": [first_mw, *mw[kept].round(3), mw[-1]], "price": [price[0], *price[kept], end]}
    )
