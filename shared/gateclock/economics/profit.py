"""What each unit has earned and spent, day by day, in a finished run or in one under way."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.book import Ints
from gateclock.domain.calendar import Day
from gateclock.domain.incidents import NO_INCIDENTS, Incidents
from gateclock.domain.logs import SETTLEMENT
from gateclock.domain.scenario import Scenario
from gateclock.domain.state import State
from gateclock.economics.costs import Costs
from gateclock.economics.energy import (
    DayEnergy,
    day_energy,
    smp_by_cycle,
    used_late_readings,
)
from gateclock.economics.undelivered import undelivered
from gateclock.engine.timetable import Timetable
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.so_far import RunSoFar
from gateclock.runs.tables.kinds import DATE

# The stored tables that profit is worked out from.
SOURCES = (
    *("prices", "awards", "flows", "trades", "market_prices", "balancing", "activations"),
    *("readings", "late_readings", "ledger"),
)
_PARTICIPANT = "participant:"
_POSTING = ["day", "account", "unit", "kind"]


class DayProfit(NamedTuple):
    """Revenue is in minor units and by unit. What is sold and not yet settled counts at its price.

    `as_counterparty` is what participants got for other owners' units.
    """

    day: Day
    energy: DayEnergy
    revenue_minor: Ints
    as_counterparty: dict[str, int]

    def of_unit(self, scenario: Scenario, unit: int) -> float:
        """A unit's profit in currency. A cost that is not known counts as 0."""
        cost = np.nan_to_num(self.energy.cost[unit]).round(scenario.decimals)
        return float(self.revenue_minor[unit] / 10**scenario.decimals - cost)


def ledger_sums(run: RecordedRun) -> pa.Table:
    """The sum and count of the postings, by the day that is settled, account, unit and kind."""
    columns = [*_POSTING, "amount_minor"]
    sums = [("amount_minor", "sum"), ("amount_minor", "count")]
    days = chain(
        [run.empty("ledger", columns)], (run.read_day(d, "ledger", columns) for d in run.days)
    )
    return pa.concat_tables(
        day.group_by(_POSTING, use_threads=False).aggregate(sums) for day in days
    )


def profit_by_day(
    run: RecordedRun,
    sums: pa.Table | None = None,
    state: State | None = None,
    incidents: Incidents = NO_INCIDENTS,
) -> Iterator[DayProfit]:
    """`sums` are the `ledger_sums`, and `state` is that before the first of the days."""
    costs, late, smp = Costs(run.timetable.world), used_late_readings(run), smp_by_cycle(run)
    revenue, others = _revenue(run, ledger_sums(run) if sums is None else sums)
    for day, posted in zip(run.days, revenue, strict=True):
        lacking_mw = None
        if run.head(SETTLEMENT) < day.cycles.stop:
            expected_minor, lacking_mw = undelivered(run, day, incidents)
            posted = posted + expected_minor
        energy = day_energy(run, costs, day, late[day.date], smp[day.cycles], state, lacking_mw)
        state = energy.state
        yield DayProfit(day, energy, posted, others.get(day.date, {}))


def _revenue(run: RecordedRun, sums: pa.Table) -> tuple[Ints, dict[date, dict[str, int]]]:
    """What the units' owners got by day and unit, and by date what counterparties got."""
    fleet, days = run.scenario.fleet, run.days
    sums = sums.filter(pc.starts_with(sums["account"], _PARTICIPANT))
    unit = pc.index_in(sums["unit"], pa.array(fleet.names))
    is_owner = pc.equal(pa.array(fleet.accounts).take(unit), sums["account"]).fill_null(False)
    owners = sums.filter(is_owner)
    place = DATE.read(run.scenario, owners["day"]) - (days[0].index if days else 0)
    cells = place[place >= 0], unit.filter(is_owner).to_numpy()[place >= 0]
    revenue = np.zeros((len(days), len(fleet)), dtype=np.int64)
    np.add.at(revenue, cells, owners["amount_minor_sum"].to_numpy()[place >= 0])
    others: dict[date, dict[str, int]] = {}
    for row in sums.filter(pc.invert(is_owner)).to_pylist():
        by_name, name = others.setdefault(row["day"], {}), row["account"].removeprefix(_PARTICIPANT)
        by_name[name] = by_name.get(name, 0) + row["amount_minor_sum"]
    return revenue, others


class RunningProfit:
    """`profit_by_day` for a run under way. A day that can no longer change is worked out once."""

    def __init__(
        self,
        timetable: Timetable,
        table: Callable[[str, Day, Mapping[str, int]], pa.Table],
        open_days: int,
    ) -> None:
        """A settled day may still be corrected until `open_days` more are settled."""
        self._timetable, self._table, self._open_days = timetable, table, open_days
        self._final: list[DayProfit] = []
        self._sums: dict[date, pa.Table] = {}

    def at(self, heads: Mapping[str, int], incidents: Incidents = NO_INCIDENTS) -> list[DayProfit]:
        run = RunSoFar(self._timetable, heads, self._table, len(self._final))
        state = self._final[-1].energy.state if self._final else None
        sums = ledger_sums(run)
        self._sums |= {day.date: sums for day in run.days}
        days = [*self._final, *profit_by_day(run, sums, state, incidents)]
        settled = sum(profit.day.cycles.stop <= heads[SETTLEMENT] for profit in days)
        self._final = days[: max(len(self._final), settled - self._open_days)]
        return days

    def posted_minor(self, day: date, account: str) -> dict[str, int]:
        """What an account has got for a day so far, by kind."""
        rows = self._sums[day].filter((pc.field("day") == day) & (pc.field("account") == account))
        sums = rows.group_by("kind", use_threads=False).aggregate([("amount_minor_sum", "sum")])
        return {row["kind"]: row["amount_minor_sum_sum"] for row in sums.to_pylist()}
