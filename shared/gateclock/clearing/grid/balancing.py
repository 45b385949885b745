"""Balance all zones together, within the limits of lines or of a flow-based domain."""

from dataclasses import replace

import numpy as np

from gateclock.clearing.grid.auction import clear_welfare
from gateclock.clearing.grid.terms import Terms
from gateclock.clearing.merit_order import Balanced, Shortfall
from gateclock.domain.book import Book, ClearingRules, Grid
from gateclock.domain.results import Flow

# An offer of what is unmet is this much larger, so that it is not used up and sets its price.
_SPARE_KW = 2
# A need that is this many times the span of prices away is met at any cost.
_FAR = 100


def balance_on_grid(
    offers: Book,
    imbalance_kw: list[int],
    grid: Grid,
    rules: ClearingRules,
    terms: Terms,
    shortfall: Shortfall,
) -> Balanced:
    """Each imbalance is a step a tick beyond the floor or the cap. What it does not get is unmet.

    A zone's area is all that lines join, or links that are not full.
    """
    zones, operator = len(imbalance_kw), len(terms.units) - 1
    lowest, highest = (rules.floor or 0) - 1, (rules.cap or 0) + 1
    needs = Book.of(
        [
            (operator, zone, 0, kw > 0, lowest if kw > 0 else highest, abs(kw))
            for zone, kw in enumerate(imbalance_kw)
            if kw
        ]
    )
    if not len(needs):
        return Balanced([0] * len(offers), [0] * zones, [None] * zones, [0] * zones)
    uncapped, terms = replace(rules, cap=None), replace(terms, trades_ties=False)
    outcome = clear_welfare(offers.joined(needs), grid, uncapped, terms)
    accepted_kw, met_kw = np.split(outcome.accepted_kw, [len(offers)])
    unmet_kw = np.bincount(needs.zone, needs.kw - met_kw, zones).astype(np.int64)

    area, flow_kw, dual = terms.limits.island.copy(), outcome.flow_kw[0], outcome.dual[0]
    for link in np.flatnonzero((flow_kw > 0) & (flow_kw < grid.kw[0])):
        area[area == area[grid.source[link]]] = area[grid.target[link]]
    raised_kw = np.bincount(offers.zone, np.where(offers.sell, accepted_kw, -accepted_kw), zones)
    long_kw = np.bincount(area, np.sign(imbalance_kw) * unmet_kw - raised_kw)[area]
    is_active = np.bincount(area, np.bincount(offers.zone, accepted_kw, zones) + unmet_kw)[area] > 0
    # Where an imbalance's own step sets the price, the offers have fallen short.
    fell_short = is_active & ((dual == lowest) | (dual == highest))
    direction = np.where(fell_short, np.where(dual == lowest, 1, -1), np.sign(long_kw))
    binding = outcome.binding
    if np.count_nonzero(unmet_kw) or fell_short.any():
        # For the prices, what is unmet becomes an offer at the price of a shortfall.
        steps, values = [], {}
        for zone in np.flatnonzero((unmet_kw > 0) | fell_short).tolist():
            way = int(np.sign(imbalance_kw[zone]) if unmet_kw[zone] else direction[zone])
            taken = (
                (accepted_kw > 0) & (area[offers.zone] == area[zone]) & (offers.sell == (way < 0))
            )
            values[zone] = shortfall.price(way, offers.price[taken].tolist())
            if imbalance_kw[zone] * way > 0:
                steps.append(
                    (operator, zone, 0, way < 0, values[zone], unmet_kw.item(zone) + _SPARE_KW)
                )
        beyond = _FAR * (highest - lowest)
        firm = replace(needs, price=np.where(needs.sell, lowest - beyond, highest + beyond))
        again = clear_welfare(offers.joined(firm).joined(Book.of(steps)), grid, uncapped, terms)
        dual, binding = again.dual[0].copy(), again.binding
        for zone, value in values.items():
            if not lowest - beyond < dual[zone] < highest + beyond:
                dual[zone] = value
    links = zip(grid.source.tolist(), grid.target.tolist(), flow_kw.tolist(), strict=True)
    return Balanced(
        accepted_kw.tolist(),
        direction.astype(int).tolist(),
        [ticks if priced else None for ticks, priced in zip(dual.tolist(), is_active, strict=True)],
        unmet_kw.tolist(),
        [Flow(*link) for link in links if link[2]],
        binding if is_active.any() else (),
    )
