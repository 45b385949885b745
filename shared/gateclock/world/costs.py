"""What the units' power costs them, or is worth to them."""

from typing import NamedTuple, TypeVar

import numpy as np

from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.calendar import Cycle
from gateclock.domain.money import to_kw
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.domain.units import UNLIMITED_KW, Unit

_ByUnit = TypeVar("_ByUnit", Ints, Floats)


class Bands:
    """All units' bands, side by side. A unit that states no cost has one band of no width."""

    def __init__(self, scenario: Scenario) -> None:
        by_unit = [_bands_of(scenario, unit) for unit in scenario.units.values()]
        self.stated: Flags = np.array([bool(bands) for bands in by_unit])
        by_unit = [bands or [(Series(value=0), 0)] for bands in by_unit]
        counts = np.array(list(map(len, by_unit)))
        # Each band's unit, and each unit's first and last band.
        self.unit: Ints = np.arange(len(counts)).repeat(counts)
        self.last: Ints = counts.cumsum() - 1
        self.first: Ints = self.last - counts + 1
        self._scenario = scenario
        # For each fuel, the bands that burn it, and the MWh of it that each takes for one MWh.
        units = [scenario.roster[unit].unit for unit in self.unit.tolist()]
        self._burning = {
            fuel: np.array([1 / (u.efficiency or 1) if u.fuel == fuel else 0 for u in units])
            for fuel in scenario.fuels
        }
        self._has_availability = any(unit.availability for unit in scenario.units.values())
        self._sign = scenario.fleet.sign[self.unit]
        prices = [price for bands in by_unit for price, _ in bands]
        self._width_kw = np.array([kw for bands in by_unit for _, kw in bands])
        self._price = np.array([price.value or 0.0 for price in prices])
        self._changing = {band: price for band, price in enumerate(prices) if price.value is None}

    def curves(self, cycles: list[Cycle], availability: Floats) -> "CostCurves":
        """For a day's cycles. `availability` is by period and unit, and scales every band."""
        price = np.tile(self._price, (len(cycles) if self._changing or self._burning else 1, 1))
        for band, series in self._changing.items():
            price[:, band] = series.over(cycles)
        for name, fuel_mwh in self._burning.items():
            fuel, co2_price = self._scenario.fuels[name], self._scenario.co2_price
            cost = np.array(fuel.price.over(cycles), dtype=np.float64)
            if co2_price:
                cost += fuel.co2 * np.array(co2_price.over(cycles))
            price += cost[:, None] * fuel_mwh
        order = np.lexsort((self._sign * price, np.broadcast_to(self.unit, price.shape)))
        width_kw = self._width_kw[order]
        # This sum may wrap round, which leaves the differences within a unit as they are.
        start_kw = width_kw.cumsum(axis=1) - width_kw
        start_kw -= start_kw[:, self.first[self.unit]]
        ends = [start_kw, start_kw + width_kw]
        if self._has_availability:
            ends = [np.rint(kw * availability[:, self.unit]).astype(np.int64) for kw in ends]
        columns = (np.take_along_axis(price, order, axis=1), *ends)
        shape = (len(cycles), len(self.unit))
        return CostCurves(self, *(np.broadcast_to(column, shape) for column in columns))


class CostCurves(NamedTuple):
    """Each unit's bands in merit order, with the outputs at which each starts and ends.

    The arrays are by period and band, or for one cycle by band. Arguments are by unit likewise.
    """

    bands: Bands
    price: Floats
    start_kw: Ints
    end_kw: Ints

    def at(self, offsets: int | slice) -> "CostCurves":
        columns = (self.price[offsets], self.start_kw[offsets], self.end_kw[offsets])
        return CostCurves(self.bands, *columns)

    @property
    def most_kw(self) -> Ints:
        return self.end_kw.take(self.bands.last, -1)

    def by_band(self, by_unit: _ByUnit) -> _ByUnit:
        return by_unit.take(self.bands.unit, -1)

    def up_to(self, most_kw: Ints) -> "CostCurves":
        """The same bands, with no more than `most_kw` in all."""
        most_kw = self.by_band(most_kw)
        ends = np.minimum(self.start_kw, most_kw), np.minimum(self.end_kw, most_kw)
        return CostCurves(self.bands, self.price, *ends)

    def between(self, from_kw: Ints, to_kw: Ints) -> Ints:
        """The width of the part of each band that lies between two outputs."""
        start_kw = np.maximum(self.start_kw, self.by_band(from_kw))
        width_kw: Ints = np.minimum(self.end_kw, self.by_band(to_kw)) - start_kw
        return np.maximum(width_kw, 0)

    def cost_at(self, output_kw: Ints) -> Floats:
        """The price of the band in which each unit's output lies, or of its last."""
        below = self.end_kw < self.by_band(output_kw)
        passed = np.add.reduceat(below, self.bands.first, -1, np.int64)
        band = np.minimum(self.bands.first + passed, self.bands.last)
        return self.price[band] if band.ndim == 1 else np.take_along_axis(self.price, band, -1)


def _bands_of(scenario: Scenario, unit: Unit) -> list[tuple[Series, int]]:
    """Each band's price and width. One price holds for all of a unit's forecast or capacity."""
    if unit.price is not None:
        return [(unit.price, UNLIMITED_KW)]
    if unit.bands or (unit.forecast is None and unit.fuel is None):
        return [(band.price, to_kw(band.mw)) for band in unit.bands]
    return [(Series(value=scenario.prices.cap if unit.type == "demand" else 0), UNLIMITED_KW)]
