"""What a unit's power costs it, or is worth to it."""

from gateclock.domain.calendar import Cycle
from gateclock.domain.money import to_kw
from gateclock.domain.scenario import Scenario
from gateclock.domain.units import Unit

# A unit's bands in one cycle, as (price, kW) in merit order.
CostCurve = tuple[tuple[float, int], ...]


def cost_curves(
    scenario: Scenario, unit: Unit, cycles: list[Cycle], forecast_kw: list[int] | None
) -> list[CostCurve]:
    """One for each of a day's cycles, up to the unit's forecast or capacity."""
    if unit.price is None and not unit.bands:
        price = float(scenario.prices.cap) if unit.type == "demand" else 0.0
        return [((price, kw),) for kw in forecast_kw] if forecast_kw else [()] * len(cycles)
    if unit.price is not None and forecast_kw:
        return [(band,) for band in zip(unit.price.over(cycles), forecast_kw, strict=True)]
    if forecast_kw:
        return [_curve(unit, cycle, kw) for cycle, kw in zip(cycles, forecast_kw, strict=True)]
    prices = [unit.price] if unit.price else [band.price for band in unit.bands]
    if any(price.varies_within_day for price in prices):
        return [_curve(unit, cycle, unit.capacity_kw) for cycle in cycles]
    return [_curve(unit, cycles[0], unit.capacity_kw)] * len(cycles)


def _curve(unit: Unit, cycle: Cycle, left_kw: int) -> CostCurve:
    if unit.price is not None:
        return ((unit.price.at(cycle), left_kw),)
    bands = [(band.price.at(cycle), to_kw(band.mw)) for band in unit.bands]
    return up_to(tuple(sorted(bands, key=lambda band: unit.sign * band[0])), left_kw)


def cost_at(curve: CostCurve, output_kw: int) -> float:
    """The price of the band in which an output lies."""
    for price, kw in curve:
        output_kw -= kw
        if output_kw <= 0:
            return price
    return curve[-1][0]


def up_to(curve: CostCurve, most_kw: int) -> CostCurve:
    """The same bands, with no more than `most_kw` in all."""
    bands = []
    for price, kw in curve:
        bands.append((price, min(kw, most_kw)))
        most_kw -= bands[-1][1]
    return tuple(bands)


def between(curve: CostCurve, from_kw: int, end_kw: int) -> CostCurve:
    """The parts of the bands between two outputs.

    >>> between(((10, 50), (20, 50), (30, 50)), 40, 70)
    ((10, 10), (20, 20))
    """
    bands, start_kw = [], 0
    for price, kw in curve:
        if (width_kw := min(start_kw + kw, end_kw) - max(start_kw, from_kw)) > 0:
            bands.append((price, width_kw))
        start_kw += kw
    return tuple(bands)
