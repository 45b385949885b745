"""What must hold between a scenario's keys, beyond each key's own type."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

from pydantic import BaseModel

from gateclock.domain.book import MAX_TICKS
from gateclock.domain.errors import suggest
from gateclock.domain.fields import Problem
from gateclock.domain.money import exact, plain
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.domain.units import Unit

Key = tuple[str | int, ...]

_NEVER_NEGATIVE = frozenset({"mw", "forecast", "scale", "inflow"})
_PLAIN = frozenset({str, float, int, bool})


def series_problems(
    scenario: Scenario,
    model: BaseModel,
    key: Key,
    first: date | None = None,
    last: date | None = None,
) -> Iterator[Problem]:
    """Each series below a model must cover the run's days from `first` to `last`."""
    for place, series in _series_in(model, key):
        if gap := series.gap(scenario.calendar, first, last):
            yield Problem(place, gap)
        if place[-1] in _NEVER_NEGATIVE and (least := min(series.values(), default=0)) < 0:
            yield Problem(place, f"{plain(least)} is negative; give 0 or more")


def _series_in(node: Any, key: Key) -> Iterator[tuple[Key, Series]]:
    if isinstance(node, Series):
        yield key, node
    elif isinstance(node, BaseModel | dict):
        # Most of a unit's many keys are empty or plain, and are not worth a call.
        for name, child in dict(node).items():
            if child is not None and type(child) not in _PLAIN:
                yield from _series_in(child, (*key, name))
    elif isinstance(node, list) and node and isinstance(node[0], BaseModel):
        for number, child in enumerate(node):
            yield from _series_in(child, (*key, number))


def zone_problems(scenario: Scenario) -> Iterator[Problem]:
    for zone, count in Counter(scenario.zones).items():
        if count > 1:
            yield Problem(("zones",), f"{zone!r} is listed {count} times; list it once")
    uses: list[tuple[Key, str]] = [
        (("units", name, "zone"), unit.zone) for name, unit in scenario.units.items()
    ]
    seen = set()
    for number, link in enumerate(scenario.links):
        uses += [(("links", number, "from"), link.source), (("links", number, "to"), link.target)]
        if link.source == link.target:
            yield Problem(("links", number), "a link joins two different zones")
        if (link.source, link.target) in seen:
            message = f"{link.source} to {link.target} is listed twice; add up the capacities"
            yield Problem(("links", number), message)
        seen.add((link.source, link.target))
    hint = cache(lambda zone: suggest(zone, scenario.zones))
    for key, zone in uses:
        if zone not in scenario.zone_numbers:
            yield Problem(key, f"unknown zone {zone!r}; {hint(zone)}")


def price_problems(scenario: Scenario) -> Iterator[Problem]:
    prices = scenario.prices
    if prices.floor >= prices.cap:
        yield Problem(("prices", "floor"), f"must be below the cap of {plain(prices.cap)}")
    for section, names in (
        ("prices", ("floor", "cap", "fallback_price")),
        ("balancing", ("short_price", "long_price")),
    ):
        for name in names:
            price = getattr(getattr(scenario, section), name) or 0
            if exact(price) % exact(prices.tick):
                message = f"{plain(price)} is no multiple of the tick of {plain(prices.tick)}"
                yield Problem((section, name), message)
            elif abs(prices.to_ticks(price)) > MAX_TICKS:
                yield Problem((section, name), f"is over {MAX_TICKS:.0e} ticks; use a coarser tick")
    if scenario.capacity and scenario.capacity.margin and scenario.capacity.basis == "metered":
        yield Problem(("capacity", "margin"), "a margin needs `basis: schedule`; or set it to 0")


def unit_problems(scenario: Scenario) -> Iterator[Problem]:
    most_bands = scenario.day_ahead.max_bands
    for name, unit in scenario.units.items():
        if unit.external and scenario.lock_step and not (unit.reports_done or scenario.rounds):
            message = (
                "at `speed: max` no gate waits for an outside bidder; "
                "choose a paced speed, or set `reports_done: true` if it calls `done` at every gate"
            )
            yield Problem(("units", name, "external"), message)
        if (standing := unit.standing_bid) and standing.at_cost and (standing.sell or standing.buy):
            yield Problem(("units", name, "standing_bid"), "give either `at_cost` or steps")
        if unit.bands and unit.price is not None:
            yield Problem(("units", name, "price"), "give either `price` or `bands`")
        if most_bands and len(unit.bands) > most_bands:
            message = f"has {len(unit.bands)} bands; `day_ahead.max_bands` allows {most_bands}"
            yield Problem(("units", name, "bands"), message)
        if unit.price is not None and unit.forecast is None and unit.capacity_mw is None:
            yield Problem(("units", name, "price"), "needs a `capacity_mw` or a `forecast` to bid")
        for key, message in _unphysical(unit):
            yield Problem(("units", name, *key), message)


def _unphysical(unit: Unit) -> Iterator[Problem]:
    if unit.controllable:
        return
    if unit.type == "storage":
        yield Problem(("controllable",), "a store does only what it is told; remove this")
    elif unit.forecast is None and unit.actual is None:
        yield Problem(("controllable",), "needs a `forecast` or an `actual`, to say what it does")
    elif unit.flexibility:
        yield Problem(("flexibility",), "cannot be offered with `controllable: false`; remove one")


def bid_rule_problems(scenario: Scenario) -> Iterator[Problem]:
    for name, unit in scenario.units.items():
        for key, message in _unbiddable(scenario, unit):
            yield Problem(("units", name, *key), message)


def _unbiddable(scenario: Scenario, unit: Unit) -> Iterator[Problem]:
    """A simulator keeps to the bid rules, so it would bid these as something else."""
    prices, least_mw = scenario.prices, scenario.day_ahead.min_band_mw
    asked: dict[Key, Series | None] = {("price",): unit.price}
    for number, band in enumerate(unit.bands):
        asked["bands", number, "price"] = band.price
        if 0 < band.mw < least_mw:
            message = f"{plain(band.mw)} is below `day_ahead.min_band_mw`, {plain(least_mw)}"
            yield Problem(("bands", number, "mw"), f"{message}; change one of them")
    for key, series in asked.items():
        for price in series.values() if series and prices.floor < prices.cap else ():
            if not prices.floor <= price <= prices.cap:
                limit = (
                    f"above `prices.cap`, {plain(prices.cap)}"
                    if price > prices.cap
                    else f"below `prices.floor`, {plain(prices.floor)}"
                )
                yield Problem(key, f"{plain(price)} is {limit}; change one of them")
                break


def metering_problems(scenario: Scenario) -> Iterator[Problem]:
    for number, late in enumerate(scenario.metering.late):
        if late.unit not in scenario.units:
            message = f"unknown unit {late.unit!r}; {suggest(late.unit, scenario.units)}"
            yield Problem(("metering", "late", number, "unit"), message)
        day = scenario.calendar.day_on(late.day)
        if day and day.complete and late.period > len(day.cycles):
            message = f"{late.day} has periods 1 to {len(day.cycles)}"
            yield Problem(("metering", "late", number, "period"), message)
