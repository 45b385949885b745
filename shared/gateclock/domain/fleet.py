"""A scenario's units as arrays. A quantity by unit is an integer array in this order."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gateclock.domain.book import Flags, Ints
from gateclock.domain.units import UNLIMITED_KW, Unit


class Fleet:
    """The units' keys, each as an array with an item for each unit. No array can be written to.

    >>> units = {"wind": Unit(zone="a"), "town": Unit(zone="b", type="demand")}
    >>> fleet = Fleet(units, {"a": 0, "b": 1})
    >>> fleet.sign.tolist(), fleet.total([("town", -5), ("town", -2)]).tolist()
    ([1, -1], [0, -7])
    """

    def __init__(self, units: Mapping[str, Unit], zone_numbers: Mapping[str, int]) -> None:
        self._units = list(units.values())
        self.names = list(units)
        self.numbers = {name: number for number, name in enumerate(units)}
        self.accounts = [f"participant:{unit.participant or name}" for name, unit in units.items()]
        self.zeros: Ints = self.array(lambda _: 0)
        self.unlimited_kw: Ints = self.array(lambda _: UNLIMITED_KW)
        self.everyone: Flags = self.array(lambda _: True)
        self.zone: Ints = self.array(lambda unit: zone_numbers[unit.zone])
        self.sign: Ints = self.array(lambda unit: unit.sign)
        self.capacity_kw: Ints = self.array(lambda unit: unit.capacity_kw)
        self.most_kw: Ints = self.array(lambda unit: unit.most_kw)
        self.controllable: Flags = self.array(lambda unit: unit.controllable)
        self.has_forecast: Flags = self.array(lambda unit: unit.forecast is not None)
        self.is_demand = self.of_type("demand")
        self.is_firm_demand: Flags = self.is_demand & self.array(lambda unit: unit.price is None)
        self.is_storage = self.of_type("storage")
        self.is_generator: Flags = ~(self.is_demand | self.is_storage)
        self.is_wind, self.is_solar = self.of_type("wind"), self.of_type("solar")
        self.follows_weather: Flags = self.is_wind | self.is_solar
        self.highest_kw: Ints = np.where(self.is_demand, 0, self.capacity_kw)
        self.lowest_kw: Ints = np.where(
            self.is_demand, -self.capacity_kw, -self.array(lambda unit: unit.charging_kw)
        )
        self.commits: Flags = self.array(lambda unit: unit.commits)
        self.has_ramp: Flags = self.array(lambda unit: min(unit.award_ramps_kw) < UNLIMITED_KW)
        self.has_plant_state: Flags = self.commits | self.has_ramp
        self.has_charge: Flags = self.array(lambda unit: unit.store is not None)
        self.is_reservoir: Flags = self.has_charge & self.is_generator
        self.external: Flags = self.array(lambda unit: unit.external)
        self.no_load_cost = self.array(lambda unit: float(unit.no_load_cost or 0))
        # Whose default bidder plans ahead.
        starts = self.array(lambda unit: bool(unit.min_kw or unit.start_costs or unit.no_load_cost))
        self.plans_starts: Flags = (
            starts & self.is_generator & self.controllable & ~self.is_reservoir
        )
        self.plans_storage: Flags = self.array(lambda unit: unit.strategy == "storage")
        self.has_markup: Flags = self.array(lambda unit: unit.strategy == "thermal")

    def __len__(self) -> int:
        return len(self.names)

    def array(self, key: Callable[[Unit], Any]) -> NDArray[Any]:
        values = np.array(list(map(key, self._units)))
        values.flags.writeable = False
        return values

    def of_type(self, *types: str) -> Flags:
        return self.array(lambda unit: unit.type in types)

    def among(self, names: Iterable[str]) -> Flags:
        """Marks the units that are named."""
        marked = np.zeros(len(self), dtype=bool)
        marked[[self.numbers[name] for name in names]] = True
        return marked

    def total(self, amounts: Iterable[tuple[str, int]]) -> Ints:
        """The sum by unit of some amounts, each given with its unit's name."""
        totals, numbers = self.zeros.copy(), self.numbers
        # Through a memoryview, Python sets an item several times sooner than through NumPy.
        items = totals.data
        for name, amount in amounts:
            items[numbers[name]] += amount
        return totals

    def named(self, amounts: Ints, chosen: Flags | None = None) -> dict[str, int]:
        """The amounts of the `chosen` units by name; by default of those whose amount is not 0."""
        numbers = (amounts if chosen is None else chosen).nonzero()[0]
        names = map(self.names.__getitem__, numbers.tolist())
        return dict(zip(names, amounts[numbers].tolist(), strict=True))
