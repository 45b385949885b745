"""Each unit's energy day by day, with its cost and its worth at the day-ahead price."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.book import Floats
from gateclock.domain.calendar import Day
from gateclock.domain.money import KW_PER_MW
from gateclock.economics.costs import Costs
from gateclock.economics.positions import position_mw
from gateclock.runs.recorded import RecordedRun
from gateclock.world.world import World

_READ = ["period", "unit", "metered_mw", "deviation_mw", "available_mw", "shed_mw"]


def energy_by_day(run: RecordedRun) -> Iterator[dict[str, Floats]]:
    """For each day, columns with a value for each unit."""
    scenario = run.scenario
    costs, hours, units = Costs(scenario), scenario.cycle_minutes / 60, scenario.units.values()
    zone = [member.zone for member in scenario.roster]
    follows_weather = np.array([unit.type in ("wind", "solar") for unit in units])
    late = run.read("late_readings", ["day", "period", "unit", "metered_mw", "status"])
    late = late.filter(pc.field("status") == "used")
    last_mw: Floats | float = 0
    for day in run.days:
        readings = _Readings(run, day)
        metered_mw = readings.settled_mw(
            late.filter(pc.field("day") == day.date) if len(late) else late
        )
        prices = run.read_day(day, "prices", ["settlement_price"])["settlement_price"]
        price = prices.to_numpy().reshape(len(day.cycles), -1)[:, zone]
        unused_mw = np.maximum(readings.available_mw() - metered_mw, 0)
        yield {
            "metered_mwh": metered_mw.sum(axis=0) * hours,
            "cost": costs.of_day(day, metered_mw, last_mw),
            "worth": (metered_mw * price).sum(axis=0) * hours,
            "curtailed_mwh": np.where(follows_weather, unused_mw.sum(axis=0) * hours, 0),
            "shed_mwh": readings.shed_mw().sum(axis=0) * hours,
        }
        last_mw = metered_mw[-1]


class _Readings:
    """Arrays have a row for each period, and a column for each unit."""

    def __init__(self, run: RecordedRun, day: Day) -> None:
        self._run, self._day = run, day
        self._names = pa.array(list(run.scenario.units))
        self._table = run.read_day(day, "readings", _READ)
        self._cells = self._cells_of(self._table)
        self._shape = (len(day.cycles), len(self._names))

    def settled_mw(self, late: pa.Table) -> Floats:
        """The last reading that counted, or else the estimate on which the unit was settled."""
        metered_mw = self._column("metered_mw")
        if np.isnan(metered_mw).any():
            estimate_mw = position_mw(
                self._run, self._day, ("awards", "trades", "activations")
            ) + np.nan_to_num(self._column("deviation_mw"))
            metered_mw = np.where(np.isnan(metered_mw), estimate_mw, metered_mw)
        if len(late):
            metered_mw[self._cells_of(late)] = late["metered_mw"].to_numpy()
        return metered_mw

    def available_mw(self) -> Floats:
        """A run folder of version 1 did not record it, but the world follows from the seed."""
        if self._run.records("readings", "available_mw"):
            return self._column("available_mw")
        scenario = self._run.scenario
        conditions = World(scenario).conditions(self._day)
        has_real = [bool(unit.forecast or unit.actual) for unit in scenario.units.values()]
        real_mw = np.where(conditions.out, 0, conditions.real_kw) / KW_PER_MW
        return np.where(has_real, real_mw, np.nan)

    def shed_mw(self) -> Floats:
        shed_mw = self._column("shed_mw")
        return np.nan_to_num(shed_mw) if self._run.records("readings", "shed_mw") else shed_mw

    def _column(self, name: str) -> Floats:
        values = np.full(self._shape, np.nan)
        values[self._cells] = self._table[name].to_numpy()
        return values

    def _cells_of(self, table: pa.Table) -> tuple[Any, Any]:
        return table["period"].to_numpy() - 1, pc.index_in(table["unit"], self._names).to_numpy()
