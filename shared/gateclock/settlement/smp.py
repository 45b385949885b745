"""A pool's system marginal price (SMP), which is set from the meters after a cycle."""

import numpy as np

from gateclock.domain.book import Book, Ints
from gateclock.domain.results import Telemetry
from gateclock.domain.scenario import Scenario


def ex_post_smp(scenario: Scenario, offers: Book, metered_kw: Ints, telemetry: Telemetry) -> int:
    """In ticks: the last band needed for the load, in one merit order with no links.

    The load is what was metered and what was shed. Wind and solar come first, at their metered
    output. Units with nothing available are left out.
    """
    (floor, cap), first = scenario.limits, scenario.fleet.follows_weather
    lowest = np.full(len(first), cap + 1)
    np.minimum.at(lowest, offers.unit, offers.price)
    bands = offers.take(~first[offers.unit] & (telemetry.available_kw[offers.unit] != 0))
    price = np.concatenate((np.where(lowest > cap, floor, lowest)[first], bands.price))
    kw = np.concatenate((np.maximum(metered_kw[first], 0), bands.kw))
    order = np.lexsort((price, np.arange(len(price)) >= first.sum()))
    order = order[kw[order] > 0]
    load_kw = telemetry.shed_kw.sum() - metered_kw[metered_kw < 0].sum()
    last = kw[order].cumsum().searchsorted(load_kw)
    smp = int(price[order[last]]) if last < len(order) else cap
    smp_cap = scenario.day_ahead.smp_cap
    return smp if smp_cap is None else min(smp, scenario.prices.to_ticks(smp_cap))
