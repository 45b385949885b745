"""What the units have committed to. It is a sum over trades, and is never stored."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.fleet import Fleet


class Change(NamedTuple):
    """What one auction adds to a cycle's position. It leaves alone what is None."""

    energy_kw: Ints | None = None
    activation_kw: Ints | None = None
    reserve_up_kw: Ints | None = None
    reserve_down_kw: Ints | None = None


class Position(NamedTuple):
    """kW by unit, or by period and unit. Injection is positive, and so is reserve either way.

    `energy_kw` is what telemetry deviates from, and what a unit's room is counted from.

    >>> from gateclock.domain.units import Unit
    >>> fleet = Fleet({"wind": Unit(zone="a")}, {"a": 0})
    >>> sold, bought_back = Change(np.array([100])), Change(np.array([-20]))
    >>> position = Position.of(fleet, [sold, bought_back, Change(activation_kw=np.array([-5]))])
    >>> position.energy_kw.tolist(), position.planned_kw().tolist()
    ([80], [75])
    """

    energy_kw: Ints
    activation_kw: Ints
    reserve_up_kw: Ints
    reserve_down_kw: Ints

    @classmethod
    def of(cls, fleet: Fleet, changes: Iterable[Change]) -> "Position":
        energy_kw = activation_kw = up_kw = down_kw = zeros = fleet.zeros
        for more_energy, more_activation, more_up, more_down in changes:
            if more_energy is not None:
                energy_kw = more_energy if energy_kw is zeros else energy_kw + more_energy
            if more_activation is not None:
                activation_kw = activation_kw + more_activation
            if more_up is not None:
                up_kw = up_kw + more_up
            if more_down is not None:
                down_kw = down_kw + more_down
        return cls(energy_kw, activation_kw, up_kw, down_kw)

    @classmethod
    def by_period(cls, positions: Sequence["Position"]) -> "Position":
        return cls(*map(np.array, zip(*positions, strict=True)))

    def planned_kw(self) -> Ints:
        """The position with the activations, which imbalance is counted from."""
        return self.energy_kw + self.activation_kw

    def headroom_kw(self, fleet: Fleet) -> tuple[Ints, Ints]:
        """How far each unit may trade up and down from its position: to its stated capacity."""
        up_kw, down_kw = fleet.highest_kw - self.energy_kw, self.energy_kw - fleet.lowest_kw
        return np.maximum(up_kw, 0), np.maximum(down_kw, 0)
