"""The variables that central commitment adds to the welfare model, in MW and currency an hour."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from gateclock.clearing.commitment.cells import Cells
from gateclock.clearing.commitment.problem import Central
from gateclock.clearing.commitment.reach import Reach
from gateclock.domain.book import Book, Floats, Ints


class Variables:
    """`columns` has each variable's places in the solver, after the welfare model's `first`.

    `steps` are the book's without what goes with being on, and lie in the columns `accepted`.
    """

    def __init__(
        self, central: Central, steps: Book, accepted: Ints, first: int, zones: int
    ) -> None:
        cycles, plants = len(central.reserve_kw), len(central.plants.unit)
        self.kinds_of_start = max(map(len, central.plants.start_costs), default=1)
        # A start after a short stop costs less than the dearest kind, by which all are charged.
        self.warm = [f"warm {kind}" for kind in range(self.kinds_of_start - 1)]
        shapes: dict[str, int] = dict.fromkeys(
            ("on", "start", "stop", "reserve", "ramp_passed", "missed"), plants
        )
        shapes |= dict.fromkeys(self.warm, plants)
        shapes |= {"surplus": zones, "short": 1}
        shapes |= dict.fromkeys(("charge", "water_lacking"), len(central.storage))
        firsts = accumulate((cycles * count for count in shapes.values()), initial=first)
        self.columns = {
            name: start + np.arange(cycles * count).reshape(cycles, count)
            for (name, count), start in zip(shapes.items(), firsts, strict=False)
        }
        self.first, self.width = first, first + cycles * sum(shapes.values())
        self.steps, self.accepted, self._cycles = steps, accepted, cycles

    def __getitem__(self, name: str) -> Cells:
        columns = self.columns[name]
        return Cells.sums(np.arange(columns.size), columns.ravel(), columns.shape, self.width)

    def traded(self, units: Ints, *, sell: bool) -> Cells:
        """The sum of some units' accepted steps on one side."""
        place = places_among(self.steps.unit, units)
        rows = (place >= 0) & (self.steps.sell == sell)
        cell = self.steps.period[rows] * len(units) + place[rows]
        return Cells.sums(cell, self.accepted[rows], (self._cycles, len(units)), self.width)

    def bounds(self, central: Central, reach: Reach) -> tuple[Floats, Floats]:
        """The least and the most of each new column. No limit may be passed at first."""
        plants = central.plants
        switches = np.broadcast_to(plants.switches, reach.range_kw.shape).copy()
        switches[0] &= central.before.is_known
        kinds = np.array(list(map(len, plants.start_costs)))
        most = {
            "on": reach.may_be_on,
            "start": switches,
            "stop": switches,
            "reserve": np.where(
                plants.holds_reserve & (central.reserve_kw[:, None] > 0), np.inf, 0
            ),
            "charge": np.array([store.capacity for store in central.storage]),
        } | {name: switches & (kind < kinds - 1) for kind, name in enumerate(self.warm)}
        return self.joined({"on": reach.must_be_on}), self.joined(most)

    def joined(self, by_name: Mapping[str, object]) -> Floats:
        """A number for each new column, which is 0 for the variables that are not named."""
        parts = (
            np.broadcast_to(np.asarray(by_name.get(name, 0), dtype=float), columns.shape).ravel()
            for name, columns in self.columns.items()
        )
        return np.concatenate(list(parts))


def places_among(numbers: Ints, units: Ints) -> Ints:
    """Each number's place among some units, or -1."""
    places = np.full(max(numbers.max(initial=0), units.max(initial=0)) + 1, -1)
    places[units] = np.arange(len(units))
    return places[numbers]
