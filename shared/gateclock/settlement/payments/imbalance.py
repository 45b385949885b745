"""Imbalance: metered energy less the position. Long is positive, and is paid."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np

from gateclock.domain.book import Flags, Ints, Status
from gateclock.domain.journal import Entries, Label
from gateclock.domain.money import exact, plain, widened
from gateclock.domain.rules import Imbalance
from gateclock.settlement.facts import ESTIMATED, FALLBACK_PRICE, LATE_RESULT, Facts
from gateclock.settlement.rates import Rates

_PRICE_FLAGS = ((), FALLBACK_PRICE, LATE_RESULT)


def at_day_ahead(rules: Imbalance, long: Flags, zone_imbalance: Ints) -> Flags:
    """Under two prices, a unit that does not add to its zone's imbalance gets the day-ahead one."""
    if rules.pricing == "one_price":
        return np.zeros(len(long), dtype=bool)
    return np.where(long, zone_imbalance <= 0, zone_imbalance >= 0)


def with_margin(rules: Imbalance, long: Flags, ticks: Ints, tick: Fraction) -> Rates:
    """The price p becomes p - margin |p| for a long unit, and p + margin |p| for a short one.

    >>> long, ticks = np.array([True, False]), np.array([30, 40])
    >>> counts, step = with_margin(Imbalance(margin=0.1), long, ticks, Fraction(1))
    >>> [float(count * step) for count in counts.tolist()]
    [27.0, 44.0]
    """
    if not rules.margin:
        return Rates(ticks, tick)
    share, whole = exact(rules.margin).as_integer_ratio()
    ticks = widened(ticks, 2 * whole)
    return Rates(ticks * whole + np.where(long, -1, 1) * np.abs(ticks) * share, tick / whole)


def imbalance_rates(facts: Facts, units: Ints, long: Flags) -> tuple[Rates, Flags]:
    """The price of some units' imbalance, and for which of them that is the day-ahead price."""
    rules, balancing = facts.scenario.imbalance, facts.inputs.balancing
    by_zone = [balancing.direction or balancing.imbalance_kw, balancing.price, facts.schedule.price]
    zone_kw, balancing_price, day_ahead_price = np.array(by_zone).take(facts.fleet.zone[units], 1)
    day_ahead = at_day_ahead(rules, long, zone_kw)
    ticks = np.where(day_ahead, day_ahead_price, balancing_price)
    return with_margin(rules, long, ticks, exact(facts.scenario.prices.tick)), day_ahead


def settle(facts: Facts) -> list[Entries]:
    imbalance_kw = facts.metered_kw - facts.planned_kw
    # An estimate is posted even when it is zero, so that the ledger shows its flag.
    units = (imbalance_kw if facts.all_read else (imbalance_kw != 0) | ~facts.is_read).nonzero()[0]
    if not len(units):
        return []
    rules, balancing, schedule = facts.scenario.imbalance, facts.inputs.balancing, facts.schedule
    kw = imbalance_kw[units]
    long = kw > 0
    rates, day_ahead = imbalance_rates(facts, units, long)

    # Each unit's place among `_labels`.
    label = 2 * day_ahead + long
    if not facts.all_read:
        label += 4 * ~facts.is_read[units]
    if facts.inputs.late_result or Status.NO_TRADE in schedule.status:
        # A zone that is in balance has the day-ahead price as its balancing price.
        zone = facts.fleet.zone[units]
        zone_kw = np.array(balancing.direction or balancing.imbalance_kw)[zone]
        is_idle = np.array(schedule.status)[zone] == Status.NO_TRADE
        flag = np.where(day_ahead | (zone_kw == 0), is_idle, 2 if facts.inputs.late_result else 0)
        label += 8 * flag
    postings, payer = facts.pay_rows(units, kw, rates), "operator:imbalance"
    return [Entries("imbalance", facts.cycle.index, postings, payer, _labels(rules.margin), label)]


@cache
def _labels(margin: float) -> list[Label]:
    labels = []
    for price_flags, meter_flags, price, way in product(
        _PRICE_FLAGS, ((), ESTIMATED), ("balancing", "day-ahead"), ("plus", "less")
    ):
        rule = f"imbalance x {price} price"
        if margin:
            rule += f" {way} a margin of {plain(margin * 100)}%"
        labels.append(Label(rule, meter_flags + price_flags))
    return labels
