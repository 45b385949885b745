"""What links a unit's cycles: its charge, its last output, and how long it has been on or off."""

from typing import NamedTuple

import numpy as np

from gateclock.domain.book import Ints
from gateclock.domain.fleet import Fleet
from gateclock.domain.units import Unit

# Minutes that stand for "since before the run", and for a unit of which nothing is known yet.
LONG_AGO, UNKNOWN = 10**9, -1


class State(NamedTuple):
    """By unit, as a cycle ends. Like a store's charge, it follows from the true meter readings.

    `charge` is in kW-minutes. A unit is on while its `output_kw` is above 0, and `minutes` says for
    how long it has been as it is.
    """

    charge: Ints
    output_kw: Ints
    minutes: Ints

    @classmethod
    def initial(cls, fleet: Fleet) -> "State":
        return cls(
            fleet.array(lambda unit: unit.store.initial if unit.store else 0),
            fleet.array(lambda unit: unit.sign * (unit.initial_kw or 0)),
            fleet.array(_initial_minutes),
        )

    def moved_on(self, charge: Ints, output_kw: Ints, cycle_minutes: int) -> "State":
        """After one more cycle. To run first, with nothing known before, is no start."""
        stays = (output_kw > 0) == (self.output_kw > 0)
        minutes = np.minimum(np.where(stays, self.minutes, 0) + cycle_minutes, LONG_AGO)
        return State(charge, output_kw, np.where(self.minutes == UNKNOWN, LONG_AGO, minutes))


def _initial_minutes(unit: Unit) -> int:
    if unit.initial_kw is None:
        return UNKNOWN
    return LONG_AGO if unit.initial_hours is None else round(unit.initial_hours * 60)
