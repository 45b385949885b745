"""Each unit's energy on one day, with its cost and its worth at the day-ahead price."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.book import Floats, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.state import State
from gateclock.economics.costs import Costs
from gateclock.markets.pool import EX_POST
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.restore import RestoredDay
from gateclock.runs.tables.kinds import DATE, UNIT

READ = ["period", "unit", "metered_mw", "deviation_mw", "available_mw", "shed_mw"]


class DayEnergy(NamedTuple):
    """Arrays by unit. `worth` is that of `priced_mwh`, which for a store is what it gave."""

    metered_mwh: Floats
    cost: Floats
    priced_mwh: Floats
    worth: Floats
    curtailed_mwh: Floats
    shed_mwh: Floats
    starts: Ints
    co2_t: Floats
    state: State


def day_energy(
    run: RecordedRun,
    costs: Costs,
    day: Day,
    late: pa.Table,
    smp: Floats,
    state: State | None,
    lacking_mw: Floats | None = None,
) -> DayEnergy:
    """`late` has the late readings for the day that were used, and `smp` is by period, or NaN.

    `lacking_mw` is what the units cannot deliver of their positions in the cycles to come.
    """
    fleet, hours = run.scenario.fleet, run.scenario.cycle_minutes / 60
    readings = _Readings(run, day)
    metered_mw = readings.settled_mw(late)
    if lacking_mw is not None:
        metered_mw -= lacking_mw
    unused_mw = np.maximum(readings.available_mw() - metered_mw, 0)
    priced_mw = np.where(fleet.is_storage, np.maximum(metered_mw, 0), metered_mw)
    price = np.where(np.isnan(smp[:, None]), prices_by_unit(run, day), smp[:, None])
    return DayEnergy(
        metered_mwh=metered_mw.sum(axis=0) * hours,
        priced_mwh=priced_mw.sum(axis=0) * hours,
        worth=(priced_mw * price).sum(axis=0) * hours,
        curtailed_mwh=np.where(fleet.follows_weather, unused_mw.sum(axis=0) * hours, 0),
        shed_mwh=readings.shed_mw().sum(axis=0) * hours,
        **costs.of_day(day, metered_mw, state)._asdict(),
    )


def smp_by_cycle(run: RecordedRun) -> Floats:
    """A pool's last SMP for each of the run's cycles. It is NaN where there is none."""
    calendar = run.scenario.calendar
    smp = np.full(calendar.cycle_count, np.nan)
    if run.timetable.markets[DAY_AHEAD].prices_ex_post:
        rows = run.read("market_prices", ["day", "period", "market", "price"])
        rows = rows.filter(pc.equal(rows["market"], EX_POST))
        firsts = np.array([day.cycles.start for day in calendar.days])
        cycle = firsts[DATE.read(run.scenario, rows["day"])] + rows["period"].to_numpy() - 1
        smp[cycle] = rows["price"].to_numpy()
    return smp


def settled_mw(run: RecordedRun, day: Day, late: pa.Table) -> Floats:
    return _Readings(run, day).settled_mw(late)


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
        conditions = self._run.timetable.world.conditions(self._day)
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
