"""What a pool pays beyond SMP, for energy that it called at a higher price."""

from collections.abc import Iterator

import numpy as np

from gateclock.domain.book import Book, Ints
from gateclock.domain.journal import Postings
from gateclock.domain.sums import fill_in_order
from gateclock.settlement.facts import Facts


def constrained_on(facts: Facts, bands: Book) -> Postings:
    """Only for what was called and delivered. `bands` are by unit, and from the cheapest.

    What balancing called gets the lower of its band's price and its offer's.
    """
    delivered_kw = np.minimum(facts.metered_kw, facts.planned_kw)
    scheduled_kw = np.minimum(delivered_kw, facts.inputs.position.energy_kw)
    unit, kw, price = bands.unit, fill_in_order(bands.unit, bands.kw, scheduled_kw), bands.price
    at_offers = []
    for moved, band, part_kw, offered in _called_by_balancing(facts, bands, delivered_kw):
        if band is not None and price[band] <= offered:
            kw[band] += part_kw
        else:
            at_offers.append((moved, part_kw, offered))
    if at_offers:
        unit, kw, price = np.hstack([[unit, kw, price], np.transpose(at_offers)])
    extra = price - (facts.ex_post_price or 0)
    paid = np.flatnonzero((kw > 0) & (extra > 0))
    paid = paid[unit[paid].argsort(kind="stable")]
    return facts.pay_rows(unit[paid], kw[paid], facts.ticks(extra[paid]))


def _called_by_balancing(
    facts: Facts, bands: Book, delivered_kw: Ints
) -> Iterator[tuple[int, int | None, int, int]]:
    """As (unit, band, kW, the offer's price). Beyond the unit's bands, the band is None."""
    reached_kw = facts.inputs.position.energy_kw.copy()
    # A unit's moves are in the order of their prices.
    for name, moved_kw, offered in facts.inputs.balancing.activations:
        if moved_kw <= 0:
            continue
        unit = facts.fleet.numbers[name]
        first_kw = max(reached_kw.item(unit), 0)
        reached_kw[unit] += moved_kw
        last_kw = min(reached_kw.item(unit), delivered_kw.item(unit))
        rows = np.flatnonzero(bands.unit == unit)
        ends_kw = [*bands.kw[rows].cumsum().tolist(), last_kw]
        for band, end_kw in zip([*rows.tolist(), None], ends_kw, strict=True):
            if (kw := min(end_kw, last_kw) - first_kw) > 0:
                yield unit, band, kw, offered
                first_kw += kw
