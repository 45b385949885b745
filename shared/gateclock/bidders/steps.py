"""The steps that many simulated units want to bid, as columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gateclock.domain.bid_rules import StepColumns
from gateclock.domain.book import Flags, Floats, Ints
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.orders import Step
from gateclock.world.costs import CostCurves


class Steps(NamedTuple):
    """One unit's steps, as (period, price, MW)."""

    sell: list[Step]
    buy: list[Step]


class StepTable(NamedTuple):
    """A row for each step, with its unit's number."""

    unit: Ints
    sell: Flags
    period: Ints
    price: Floats
    mw: Floats

    @classmethod
    def of(cls, steps: Steps) -> "StepTable":
        """One unit's steps, under the number 0."""
        return cls(*StepColumns.of(steps))

    @classmethod
    def where(
        cls, chosen: Flags, first_period: int, sell: Flags | bool, price: Floats, kw: Ints
    ) -> "StepTable":
        """A step for each `chosen` cell of arrays by period and unit."""
        offset, unit = chosen.nonzero()
        side = np.full(len(unit), sell) if isinstance(sell, bool) else sell[chosen]
        return cls(unit, side, offset + first_period, price[chosen], kw[chosen] / KW_PER_MW)

    @classmethod
    def along(
        cls,
        curves: CostCurves,
        chosen: Flags,
        first_period: int,
        sell: bool,
        price: Floats,
        kw: Ints,
    ) -> "StepTable":
        """A step for each `chosen` cell of arrays by period and band."""
        steps = cls.where(chosen, first_period, sell, price, kw)
        return steps._replace(unit=curves.bands.unit[steps.unit])

    @classmethod
    def together(cls, tables: Sequence["StepTable"]) -> "StepTable":
        return cls(*map(np.concatenate, zip(*tables, strict=True)))

    def take(self, rows: Ints | Flags) -> "StepTable":
        unit, sell, period, price, mw = self
        return StepTable(unit[rows], sell[rows], period[rows], price[rows], mw[rows])

    def of_units(self, chosen: Flags) -> "StepTable":
        return self.take(chosen[self.unit])

    def steps_of(self, units: Sequence[int]) -> list[Steps]:
        """For each of some units, its steps by period."""
        found = {unit: Steps([], []) for unit in units}
        rows = np.isin(self.unit, units).nonzero()[0]
        steps = self.take(rows[self.period[rows].argsort(kind="stable")])
        for unit, sell, period, price, mw in zip(*(c.tolist() for c in steps), strict=True):
            (found[unit].sell if sell else found[unit].buy).append((period, price, mw))
        return list(found.values())


NO_STEPS_WANTED = StepTable.of(Steps([], []))
