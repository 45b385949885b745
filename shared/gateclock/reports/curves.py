"""A closed auction's supply and demand curves in one zone and cycle."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gateclock.clearing.blocks.stack import OrderStack
from gateclock.domain.bids import Arrival
from gateclock.domain.book import Book
from gateclock.domain.calendar import Gate
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.scenario import Scenario
from gateclock.domain.selection import select_bids

_MOST_POINTS = 2000


class SupplyAndDemand(NamedTuple):
    """Each side has `price` and cumulative `mw`. `crossing` is (MW, price), if there is one.

    Day-ahead, a zone's net import starts its supply and its net export starts its demand. In
    balancing the sides are the upward and the downward offers.
    """

    sell: pd.DataFrame
    buy: pd.DataFrame
    crossing: tuple[float, float] | None


def book_as_cleared(
    scenario: Scenario, gate: Gate, arrivals: list[Arrival], orders: pd.DataFrame
) -> Book:
    """The auction's steps, where what accepted orders must trade stands at the floor or the cap."""
    selection = select_bids(scenario, gate, [each for each in arrivals if not each.refusal])
    if not selection.orders:
        return selection.book
    ratios = dict(
        zip(zip(orders["unit"], orders["order"], strict=True), orders["ratio"], strict=True)
    )
    chosen = [ratios[scenario.roster[each.unit].name, each.id] for each in selection.orders]
    stack = OrderStack(selection.orders, selection.book, scenario.clearing_rules)
    book = stack.booked(selection.book, np.array(chosen))
    return replace(book, price=book.price.clip(*scenario.limits)).take(book.kw > 0)


def curves_of(
    scenario: Scenario,
    gate: Gate,
    book: Book,
    period: int,
    zone: str,
    tables: dict[str, pd.DataFrame],
) -> SupplyAndDemand:
    """`tables` are the day's prices, awards, flows and balancing."""
    here = {name: table[table["period"] == period] for name, table in tables.items()}
    steps = book.take(
        (book.period == period - gate.periods[0]) & (book.zone == scenario.zones.index(zone))
    )
    if gate.market == "balancing":
        [row] = here["balancing"][here["balancing"]["zone"] == zone].to_dict("records")
        import_mw, crossing = 0.0, (abs(row["imbalance_mw"]), row["price"])
    else:
        flows, awards, prices = here["flows"], here["awards"], here["prices"]
        import_mw = (
            flows["mw"][flows["to"] == zone].sum() - flows["mw"][flows["from"] == zone].sum()
        )
        sold_mw = awards["mw"][(awards["zone"] == zone) & (awards["side"] == "sell")].sum()
        crossing = (sold_mw + max(import_mw, 0), prices["price"][prices["zone"] == zone].iloc[0])
    return SupplyAndDemand(
        _side(scenario, steps.take(steps.sell), 1, max(import_mw, 0)),
        _side(scenario, steps.take(~steps.sell), -1, max(-import_mw, 0)),
        None if pd.isna(crossing[1]) else (float(crossing[0]), float(crossing[1])),
    )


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
