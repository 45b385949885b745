"""Clear one cycle's balancing offers against each zone's imbalance."""

from dataclasses import dataclass

import numpy as np

from gateclock.clearing.fast.auction import clear_book
from gateclock.clearing.sums import total_by
from gateclock.domain.book import Book, ClearingRules, Grid, Ints


@dataclass(frozen=True)
class Balanced:
    """`accepted_kw` is per step, the others per zone. `price` is 0 where no offer is taken."""

    accepted_kw: Ints
    price: Ints
    unmet_kw: Ints


def clear_balancing(offers: Book, imbalance_kw: Ints, rules: ClearingRules) -> Balanced:
    """Balance each zone alone. Sell steps are upward offers; a positive imbalance is long.

    A short zone takes its cheapest upward offers and a long one its dearest downward offers.
    """
    zones = len(imbalance_kw)
    # An offer in the other direction stays out, so that offers never trade with each other.
    helps = np.sign(imbalance_kw)[offers.zone] == np.where(offers.sell, -1, 1)
    rows = (helps & (offers.kw > 0)).nonzero()[0]
    useful = offers.take(rows)
    met_kw = np.minimum(np.abs(imbalance_kw), total_by(useful.zone, useful.kw, zones))
    no_links = np.zeros(0, dtype=np.int64)
    grid = Grid(zones, 1, no_links, no_links, no_links.reshape(1, 0))
    outcome = clear_book(_with_operator_steps(useful, met_kw), grid, rules)
    accepted_kw = np.zeros_like(offers.kw)
    accepted_kw[rows] = outcome.accepted_kw[: len(rows)]
    return Balanced(accepted_kw, outcome.price[0], np.abs(imbalance_kw) - met_kw)


def _with_operator_steps(offers: Book, met_kw: Ints) -> Book:
    """Add the operator's need in each zone, at the price of the last offer in merit order.

    That price reaches every offer, and is the zone's under any price rule when they run out.
    """
    order = np.lexsort((np.where(offers.sell, offers.price, -offers.price), offers.zone))
    zone = met_kw.nonzero()[0]
    last = order[offers.zone[order].searchsorted(zone, side="right") - 1]
    return Book(
        unit=np.concatenate((offers.unit, np.zeros_like(zone))),
        zone=np.concatenate((offers.zone, zone)),
        period=np.zeros(len(offers) + len(zone), dtype=np.int64),
        sell=np.concatenate((offers.sell, ~offers.sell[last])),
        price=np.concatenate((offers.price, offers.price[last])),
        kw=np.concatenate((offers.kw, met_kw[zone])),
    )
