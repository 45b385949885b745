"""Each unit's energy on one day, with its cost and its worth at the day-ahead price."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.book import Floats
from gateclock.domain.calendar import Day
from gateclock.domain.money import KW_PER_MW
from gateclock.economics.costs import Costs
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.restore import RestoredDay
from gateclock.runs.tables.kinds import UNIT
from gateclock.world.world import World

READ = ["period", "unit", "metered_mw", "deviation_mw", "available_mw", "shed_mw"]


class DayEnergy(NamedTuple):
    """Arrays by unit. `last_mw` is the output in the day's last cycle."""

    metered_mwh: Floats
    cost: Floats
    worth: Floats
    curtailed_mwh: Floats
    shed_mwh: Floats
    last_mw: Floats


def day_energy(
    run: RecordedRun, costs: Costs, day: Day, late: pa.Table, before_mw: Floats | float
) -> DayEnergy:
    """`late` has the late readings for the day that were used."""
    fleet, hours = run.scenario.fleet, run.scenario.cycle_minutes / 60
    readings = _Readings(run, day)
    metered_mw = readings.settled_mw(late)
    unused_mw = np.maximum(readings.available_mw() - metered_mw, 0)
    return DayEnergy(
        metered_mwh=metered_mw.sum(axis=0) * hours,
        cost=costs.of_day(day, metered_mw, before_mw),
        worth=(metered_mw * prices_by_unit(run, day)).sum(axis=0) * hours,
        curtailed_mwh=np.where(fleet.follows_weather, unused_mw.sum(axis=0) * hours, 0),
        shed_mwh=readings.shed_mw().sum(axis=0) * hours,
        last_mw=metered_mw[-1],
    )


def prices_by_unit(run: RecordedRun, day: Day) -> Floats:
    """The day-ahead price of each unit's zone, by period and unit."""
    prices = run.read_day(day, "prices", ["settlement_price"])["settlement_price"]
    by_zone: Floats = prices.to_numpy().reshape(len(day.cycles), -1)
    return by_zone[:, run.scenario.fleet.zone]


def cells_of(run: RecordedRun, table: pa.Table) -> tuple[Any, Any]:
    """Each row's place in an array by period and unit."""
    return table["period"].to_numpy() - 1, UNIT.read(run.scenario, table["unit"])


def used_late_readings(run: RecordedRun) -> dict[Any, pa.Table]:
    """By the date that they are for."""
    late = run.read("late_readings", ["day", "period", "unit", "metered_mw", "status"])
    late = late.filter(pc.equal(late["status"], "used"))
    dates = late["day"].to_numpy()
    by_date = {date.item(): late.filter(dates == date) for date in np.unique(dates)}
    return {day.date: by_date.get(day.date, late.slice(0, 0)) for day in run.days}


class _Readings:
    """Arrays have a row for each period, and a column for each unit."""

    def __init__(self, run: RecordedRun, day: Day) -> None:
        self._run, self._day = run, day
        self._table = run.read_day(day, "readings", READ)
        self._cells = cells_of(run, self._table)
        self._shape = (len(day.cycles), len(run.scenario.fleet))

    def settled_mw(self, late: pa.Table) -> Floats:
        """The last reading that counted, or else the position plus any deviation."""
        metered_mw = self._column("metered_mw")
        if len(late):
            metered_mw[cells_of(self._run, late)] = late["metered_mw"].to_numpy()
        if np.isnan(metered_mw).any():
            trading = RestoredDay(self._run, self._day).trading(with_balancing=True)
            planned_mw = trading.positions(self._day.cycles).planned_kw() / KW_PER_MW
            estimate_mw = planned_mw + np.nan_to_num(self._column("deviation_mw"))
            metered_mw = np.where(np.isnan(metered_mw), estimate_mw, metered_mw)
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
