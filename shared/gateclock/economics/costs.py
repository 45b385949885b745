"""What the units' energy costs them: by their own bands or price, and never by a bid."""

import numpy as np

from gateclock.domain.book import Floats
from gateclock.domain.calendar import Day
from gateclock.domain.scenario import Scenario
from gateclock.domain.series import Series
from gateclock.domain.units import Unit


class Costs:
    """Arrays have a row for each period of a day, and a column for each unit."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        units = scenario.units.values()
        bands = list(map(_bands, units))
        shape = (len(bands), max(1, *map(len, bands)))
        # A band that a unit lacks is empty, and sorts first.
        self._width_mw, self._price = np.zeros(shape), np.full(shape, -np.inf)
        self._changing: list[tuple[int, int, Series]] = []
        for unit, stated in enumerate(bands):
            for band, (mw, price) in enumerate(stated):
                self._width_mw[unit, band], self._price[unit, band] = mw, price.value or 0
                if price.value is None:
                    self._changing.append((unit, band, price))
        self._unknown = np.array(
            [not (stated or _is_free(u)) for stated, u in zip(bands, units, strict=True)]
        )
        self._start_cost = np.array(list(map(_start_cost, units)))

    def of_day(self, day: Day, output_mw: Floats, before_mw: Floats | float = 0) -> Floats:
        """Each unit's cost, or NaN if it states none. `before_mw` is that of the cycle before."""
        cycles = self._scenario.calendar.cycles_of(day)
        price = np.tile(self._price, (len(cycles), 1, 1))
        for unit, band, series in self._changing:
            price[:, unit, band] = series.over(cycles)
        order = np.argsort(price, axis=2, kind="stable")
        width_mw = np.take_along_axis(np.broadcast_to(self._width_mw, price.shape), order, axis=2)
        price = np.nan_to_num(np.take_along_axis(price, order, axis=2), neginf=0)
        below_mw = np.cumsum(width_mw, axis=2) - width_mw
        # The dearest band's price extends to any energy beyond it.
        width_mw[:, :, -1] = np.inf
        used_mw = np.clip(output_mw[:, :, None] - below_mw, 0, width_mw)
        energy_cost = (used_mw * price).sum(axis=(0, 2)) * self._scenario.cycle_minutes / 60

        running = np.vstack([np.broadcast_to(before_mw, output_mw[0].shape), output_mw]) > 0
        starts = (running[1:] & ~running[:-1]).sum(axis=0)
        return np.where(self._unknown, np.nan, energy_cost + starts * self._start_cost)


def _bands(unit: Unit) -> list[tuple[float, Series]]:
    """The price of demand or of a store is what it trades at, and no cost."""
    if unit.type in ("demand", "storage"):
        return []
    return [(0, unit.price)] if unit.price else [(band.mw, band.price) for band in unit.bands]


def _is_free(unit: Unit) -> bool:
    offers_at_zero = bool(unit.forecast) and not (unit.bids or unit.external)
    return unit.type in ("demand", "storage", "wind", "solar") or offers_at_zero


def _start_cost(unit: Unit) -> float:
    return float(unit.options["start_cost"]) if unit.strategy == "start_up" else 0
