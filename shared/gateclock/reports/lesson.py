"""A round of a game, held against the same round with every team bidding its costs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gateclock.clearing.awards import by_unit
from gateclock.domain.bids import Arrival
from gateclock.domain.book import Book, Floats, Ints
from gateclock.domain.gate import Gate
from gateclock.domain.incidents import Incidents
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import DayAheadResult
from gateclock.domain.selection import select_bids
from gateclock.markets.day_ahead import DayAheadAuction
from gateclock.markets.market import Market
from gateclock.reports.curves import book_as_cleared, curves_of, without_units_out
from gateclock.reports.curves_plot import curves_plot
from gateclock.reports.figure import Figure
from gateclock.reports.story import in_words


class Round(NamedTuple):
    """`teams` has what each asked beyond its costs, per MWh offered, and what it held back."""

    verdict: str
    teams: pd.DataFrame
    period: int
    merit_order: Figure


def review(
    market: Market,
    gate: Gate,
    arrivals: list[Arrival],
    result: DayAheadResult,
    incidents: Incidents,
    period: int | None = None,
) -> Round:
    """Without a `period`, the merit order is of the one in which the bids raised the price most."""
    assert isinstance(market, DayAheadAuction)
    scenario, fleet = market.scenario, market.scenario.fleet
    others = [arrival for arrival in arrivals if arrival.unit not in scenario.external_units]
    books = (
        book_as_cleared(scenario, gate, arrivals, result),
        select_bids(scenario, gate, others).book,
    )
    book, at_cost = (without_units_out(market, gate, bids, incidents) for bids in books)
    outcome = market.clear_alone(gate, at_cost)
    _, bought_kw = by_unit(at_cost, outcome.accepted_kw, *result.award_kw.shape)
    mwh = scenario.cycle_minutes / 60 / KW_PER_MW

    def bill(kw: Ints, ticks: Ints) -> float:
        return float((kw * ticks.astype(float)).sum() * mwh * scenario.prices.tick)

    demand_kw = result.by_period("buy_kw") * fleet.is_demand
    paid = bill(demand_kw, result.price[:, fleet.zone])
    if scenario.day_ahead.pricing == "pay_as_bid":
        sold = (schedule.sold_bands() for schedule in result.schedules)
        shares = demand_kw.sum(axis=1) / np.maximum(result.award_kw.clip(0).sum(axis=1), 1)
        paid = float(shares @ [bill(bands.kw, bands.price) for bands in sold])
    fair = bill(bought_kw * fleet.is_demand, outcome.price[:, fleet.zone])
    change = f" That is {paid / fair - 1:+.0%}." if fair > 0 and paid != fair else ""
    verdict = (
        f"Consumers paid {in_words(paid)} {scenario.currency}. With all teams at their costs and "
        f"one price, they would have paid {in_words(fair)}.{change}"
    )
    rise = result.price - outcome.price
    offset = np.lexsort((result.price.max(axis=1), rise.max(axis=1)))[-1]
    period = period or gate.periods[offset]
    zone = scenario.zones[rise[gate.periods.index(period)].argmax()]
    groups = [
        (unit.participant or name) if unit.external else "no team"
        for name, unit in scenario.units.items()
    ]
    curves = curves_of(market, gate, book, result, period, zone, groups=groups)
    teams = _teams(market, book, at_cost, groups).reindex(scenario.outsiders, fill_value=0)
    return Round(verdict, teams, period, curves_plot(market, curves))


def _teams(market: Market, book: Book, at_cost: Book, groups: list[str]) -> pd.DataFrame:
    """A unit's offers are held against its costs for the same period."""
    scenario, periods = market.scenario, int(book.period.max(initial=0)) + 1
    shape = max(periods, int(at_cost.period.max(initial=0)) + 1), len(groups)

    def offered(steps: Book) -> tuple[Floats, Floats]:
        sales, (kw, worth) = steps.take(steps.sell), np.zeros((2, *shape))
        np.add.at(kw, (sales.period, sales.unit), sales.kw)
        np.add.at(worth, (sales.period, sales.unit), sales.kw * sales.price.astype(float))
        return kw, worth / np.maximum(kw, 1) * scenario.prices.tick

    (kw, price), (able_kw, cost) = offered(book), offered(at_cost)
    columns = {"kw": kw, "markup": kw * (price - cost), "held": np.maximum(able_kw - kw, 0)}
    sums = pd.DataFrame({name: cells.sum(axis=0) for name, cells in columns.items()})
    sums = sums.groupby(pd.Index(groups, name="team")).sum()
    return pd.DataFrame(
        {
            "asked_above_cost": (sums["markup"] / sums["kw"].clip(lower=1)).round(1),
            "held_back_mwh": (sums["held"] * scenario.cycle_minutes / 60 / KW_PER_MW).round(),
        }
    )
