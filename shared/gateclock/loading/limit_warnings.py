"""Warn of units whose size looks wrong: none at all, a sum, or one that hides a forecast."""

from collections.abc import Iterator
from itertools import accumulate

from gateclock.domain.money import plain
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.domain.units import Unit
from gateclock.spreadsheets.rows import TOTALS

_MOST_SHOWN = 10
# A solar farm's panels may give a third more than its connection takes.
_FAR_ABOVE = 1.5
_FAR_BELOW = 4


def unlimited_units(scenario: Scenario) -> Iterator[str]:
    replayed = {name for market in scenario.markets.values() for name in market["replayed"]}
    # Where every unit replays its day-ahead bids, they are an exchange's record, and taken as true.
    is_record = all(unit.bids for unit in scenario.units.values())
    found = []
    for name, unit in scenario.units.items():
        from_table = bool(unit.bids or unit.offers or name in replayed) and not is_record
        if warning := _unlimited(unit, bid_by_others=unit.external or from_table):
            found.append(f"{name!r} {warning}")
    yield from found[:_MOST_SHOWN]
    if len(found) > _MOST_SHOWN:
        yield f"nothing limits {len(found) - _MOST_SHOWN:,} more units"


def _unlimited(unit: Unit, *, bid_by_others: bool) -> str | None:
    has_real = unit.forecast or unit.actual
    own_code = bool(unit.strategy and ":" in unit.strategy)
    if unit.type in ("wind", "solar") and not has_real:
        return f"is {unit.type} without a `forecast`, so it delivers in any weather, day and night"
    if unit.type == "storage":
        trades = bid_by_others or unit.price or unit.bands or unit.flexibility or unit.strategy
        if trades and not unit.store:
            return "is a store with no `energy_mwh`, so it never runs empty; say how much it holds"
    elif (bid_by_others or own_code) and not has_real and unit.capacity_mw is None:
        verb = "consumes" if unit.type == "demand" else "delivers"
        return f"has no `capacity_mw` or `forecast`, so it {verb} whatever is bid for it"
    return None


def subtotals(scenario: Scenario) -> Iterator[str]:
    """Plant lists have rows such as `Total Coal`, which would double those plants."""
    units = list(scenario.units.items())
    for place, (name, unit) in enumerate(units):
        if unit.capacity_mw and not TOTALS.isdisjoint(name.casefold().split()):
            above = accumulate(other.capacity_mw or 0 for _, other in reversed(units[:place]))
            if any(abs(mw - unit.capacity_mw) <= 1 for mw in above):
                yield f"the unit {name!r} looks like the sum of those above it; if so, remove it"


def actuals_without_forecast(scenario: Scenario) -> Iterator[str]:
    for name, unit in scenario.units.items():
        is_plant = unit.type not in ("demand", "storage") and unit.controllable
        if is_plant and unit.actual is not None and unit.forecast is None:
            yield (
                f"{name!r} has an `actual` and no `forecast`, so it delivers that whatever it has "
                "sold; if it is what the plant can give, use `availability`"
            )


def forecasts_beside_capacity(scenario: Scenario) -> Iterator[str]:
    for name, unit in scenario.units.items():
        if not unit.capacity_mw:
            continue
        for key in ("forecast", "actual"):
            series, limit = getattr(unit, key), _FAR_ABOVE * unit.capacity_mw
            scale = unit.scale if key == "forecast" else None
            peak = _peak(scenario, series, scale, limit) if series else 0
            if peak > limit:
                yield (
                    f"the `{key}` of {name!r} reaches {plain(round(peak, 3))} MW, and is cut to "
                    f"its `capacity_mw` of {plain(unit.capacity_mw)}; are both in MW?"
                )
            elif not scale and 0 < peak <= 1 < unit.capacity_mw / _FAR_BELOW:
                yield (
                    f"the `{key}` of {name!r} is at most {plain(round(peak, 3))} MW of "
                    f"{plain(unit.capacity_mw)}; if its file holds shares, set `unit: pu`"
                )


def _peak(scenario: Scenario, series: Series, scale: Series | None, enough: float) -> float:
    """The highest value in the run, or else a bound on it that is at most `enough`."""
    bound = max(series.values(), default=0) * (max(scale.values(), default=0) if scale else 1)
    if bound <= enough:
        return bound
    cycles = map(scenario.calendar.cycle, range(scenario.calendar.cycle_count))
    return max(series.at(cycle) * (scale.at(cycle) if scale else 1) for cycle in cycles)
