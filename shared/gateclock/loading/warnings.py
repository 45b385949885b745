"""What is legal in a scenario, but seldom meant."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from gateclock.bidders.strategies.catalog import misspelt_methods
from gateclock.domain.book import Floats
from gateclock.domain.calendar import Cycle, Day
from gateclock.domain.fields import twins
from gateclock.domain.money import plain
from gateclock.domain.scenario import Scenario
from gateclock.domain.units import Unit
from gateclock.domain.zone_names import line_warnings, misspelt_zones
from gateclock.loading.limit_warnings import (
    actuals_without_forecast,
    forecasts_beside_capacity,
    subtotals,
    unlimited_units,
)
from gateclock.markets.catalog import KINDS

# Between a dear kWh and a cheap MWh, for the currencies where 1 is not.
_LEAST_PER_MWH = {"VND": 10_000, "IDR": 10_000, "COP": 3000, "KRW": 1000, "CLP": 1000}
_LEAST_PER_MWH |= {"JPY": 200, "HUF": 300, "INR": 50, "PHP": 50, "THB": 30, "TRY": 20, "CZK": 20}
_LEAST_PER_MWH |= dict.fromkeys(("CNY", "DKK", "NOK", "PLN", "SEK", "ZAR"), 10)
_DAYS_SAMPLED = 12
_MOST_NAMED = 5


def scenario_warnings(scenario: Scenario) -> Iterator[str]:
    units = scenario.units
    dearest = max((price for unit in units.values() for price in _asked(unit)), default=0)
    dearest = max(
        [dearest, *(price for f in scenario.fuels.values() for price in f.price.values())]
    )
    if 0 < dearest < _LEAST_PER_MWH.get(scenario.currency, 1):
        yield (
            f"no seller asks more than {plain(dearest)} {scenario.currency}, which looks like a "
            "price per kWh; prices are per MWh, so multiply them by 1000"
        )
    days = scenario.calendar.days
    for day in days[:: math.ceil(len(days) / _DAYS_SAMPLED)]:
        if shortage := _shortage(scenario, day, dearest):
            yield shortage
            break
    owners = {unit.participant or name for name, unit in units.items()}
    for what, given in (
        ("zones", scenario.zones),
        ("units", units),
        ("participants", sorted(owners)),
    ):
        for one, other in islice(twins(given), _MOST_NAMED):
            if what != "participants" or not {one, other} <= units.keys():
                yield f"the {what} {one!r} and {other!r} are two; if they are one, spell it one way"
    sides: dict[str, set[str]] = {}
    for unit in units.values():
        ways = {"storage": ("buy", "sell"), "demand": ("buy",)}.get(unit.type, ("sell",))
        sides.setdefault(unit.zone, set()).update(ways)
    joins = (*scenario.links, *(scenario.lines if scenario.is_nodal else ()))
    linked = {zone: None for join in joins for zone in (join.source, join.target)}
    linked |= dict.fromkeys(zone for row in scenario.domain[:1] for zone in row.ptdf)
    yield from misspelt_zones(sides, linked)
    lines = [(line.name, line.source, line.target, line.mw) for line in scenario.lines]
    yield from line_warnings(lines, {unit.node or unit.zone for unit in units.values()})
    replayed = {name for market in scenario.markets.values() for name in market["replayed"]}
    if idle := [name for name, unit in units.items() if not (_bids(unit) or name in replayed)]:
        names = ", ".join(map(repr, idle[:_MOST_NAMED]))
        more = f" and {len(idle) - _MOST_NAMED} more" if len(idle) > _MOST_NAMED else ""
        yield (
            f"{names}{more} will never bid; give a unit a `price`, `bands`, a `forecast` or rows "
            "in the `bids` table, or mark it `external`"
        )
    yield from unlimited_units(scenario)
    yield from islice(subtotals(scenario), _MOST_NAMED)
    yield from islice(actuals_without_forecast(scenario), _MOST_NAMED)
    yield from _stranded_reserve(scenario)
    yield from misspelt_methods(scenario, ["bid", *(f"bid_{k}" for k in (*KINDS, "balancing"))])
    yield from islice(forecasts_beside_capacity(scenario), _MOST_NAMED)
    for name, market in scenario.markets.items():
        outside = any(name in unit.markets for unit in units.values())
        if market["default_bidders"] is False and not (market["replayed"] or outside):
            yield (
                f"nobody bids in {name}; give it a `bids` table, or list it in the `markets` of an "
                "external unit"
            )


def _stranded_reserve(scenario: Scenario) -> Iterator[str]:
    """Reserve in another zone helps only if balancing can bring its energy over."""
    is_coupled = scenario.balancing.coupled or scenario.is_nodal
    lines = scenario.lines if scenario.is_nodal else []
    joined = {zone for line in lines for zone in (line.source, line.target)}
    joined |= {zone for link in scenario.links for zone in (link.source, link.target)}
    joined |= {zone for row in scenario.domain for zone in row.ptdf}
    for name, market in scenario.markets.items():
        for zone, mw in market.get("import_mw", {}).items():
            if mw and not (is_coupled and zone in joined):
                remedy = (
                    "link the zone to another"
                    if is_coupled
                    else "set `balancing.coupled`, with a link"
                )
                yield (
                    f"{zone!r} may import reserve in {name}, but balancing could never bring that "
                    f"in; {remedy}, or remove `import_mw`"
                )


def _asked(unit: Unit) -> Iterator[float]:
    yield from (step[1] for steps in unit.bids for step in steps.sell)
    if unit.type != "demand":
        for series in (unit.price, *(band.price for band in unit.bands)):
            if series:
                yield from series.values()


def _bids(unit: Unit) -> bool:
    day_ahead = (unit.price, unit.fuel, unit.bands, unit.forecast, unit.bids, unit.standing_bid)
    return any((*day_ahead, unit.offers, unit.flexibility, unit.external, unit.strategy))


def _shortage(scenario: Scenario, day: Day, dearest: float) -> str | None:
    cycles = scenario.calendar.cycles_of(day)
    demand, supply = np.zeros((2, len(cycles)))
    for unit in scenario.units.values():
        if not unit.bids:
            totals = demand if unit.type == "demand" else supply
            totals += _most_mw(unit, cycles)
        elif steps := unit.bids_by_day.on(day.date):
            # Buyers who give way to the price are no sign of a mistake, however many they are.
            firm = [step for step in steps.buy if step[1] >= dearest]
            for totals, side in ((supply, steps.sell), (demand, firm)):
                for period, _, mw in (step for step in side if 0 < step[0] <= len(cycles)):
                    totals[period - 1] += mw
    for period, (wanted, there) in enumerate(zip(demand.tolist(), supply.tolist(), strict=True), 1):
        if wanted > there + 0.001:
            return (
                f"demand of {plain(wanted)} MW in period {period} of {day.date} is above all "
                f"capacity, {plain(there)} MW; check that both are in MW"
            )
    return None


def _most_mw(unit: Unit, cycles: list[Cycle]) -> Floats | float:
    limits = [] if unit.capacity_mw is None else [unit.capacity_mw]
    if unit.bands:
        limits.append(sum(band.mw for band in unit.bands))
    if unit.forecast:
        scale = unit.scale.over(cycles) if unit.scale else 1
        forecast_mw = np.multiply(unit.forecast.over(cycles), scale)
        return np.asarray(np.minimum(forecast_mw, min(limits, default=math.inf)))
    if unit.type == "demand":
        return min(limits, default=0) if unit.bands or unit.price else 0
    return min(limits, default=math.inf if unit.external or unit.standing_bid else 0)
