"""Profit while a run is under way. At its end it is that of the table `economics`."""

from threading import Lock
from typing import Any

import pandas as pd

from gateclock.bus import incidents
from gateclock.bus.run import Bus
from gateclock.bus.state import View
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.scenario import Scenario
from gateclock.economics.profit import RunningProfit
from gateclock.economics.tables import figures_of, totals
from gateclock.live.history import History
from gateclock.live.messages import Standing

_KEYS = ["day", "participant", "unit"]
_COLUMNS = [*_KEYS, "revenue", "cost", "profit"]
_DAYS_BY_CAUSE = 10


class Profits:
    """Worked out once for all who ask, until there is a new result."""

    def __init__(self, bus: Bus, history: History) -> None:
        self._bus, self._lock = bus, Lock()
        self._table = pd.DataFrame(columns=_COLUMNS)
        self._heads: list[int] = []
        self._running = RunningProfit(
            bus.timetable,
            lambda name, day, heads: history.table(name, day, self._view, heads),
            bus.scenario.metering.correction_days,
        )

    def at(self, view: View) -> pd.DataFrame:
        """`revenue`, `cost` and `profit` by day, participant and unit.

        What is sold and not yet settled counts at its price and cost, as far as the unit can
        deliver it. An unknown cost is 0.
        """
        scenario, timetable = self._bus.scenario, self._bus.timetable
        known = incidents.read(self._bus)
        heads = [*map(view.head, timetable.queues), len(known.outages)]
        with self._lock:
            if heads > self._heads and view.head(DAY_AHEAD):
                self._view: View = view
                days = self._running.at({log: view.head(log) for log in timetable.logs}, known)
                daily = figures_of(scenario, days).fillna({"cost": 0})
                self._table, self._heads = totals(scenario, daily, _KEYS)[_COLUMNS], heads
            return self._table

    def causes(self, view: View, participant: str) -> list[dict[str, Any]]:
        """Each day's profit with its running total, and its revenue by the ledger's kinds."""
        table, minor = self.at(view), 10**self._bus.scenario.decimals
        sums = table[table["participant"] == participant].groupby("day")[_COLUMNS[3:]].sum()
        rows = sums.assign(total=sums["profit"].cumsum()).reset_index().to_dict("records")
        for row in rows[-_DAYS_BY_CAUSE:]:
            posted = self._running.posted_minor(row["day"], f"participant:{participant}")
            kinds = {kind: amount / minor for kind, amount in posted.items()}
            row["kinds"] = kinds | {"undelivered": round(row["revenue"] - sum(kinds.values()), 4)}
        return [{str(key): value for key, value in row.items()} for row in rows]


def standings(scenario: Scenario, profit: pd.DataFrame) -> list[Standing]:
    """The teams, best first. A run without external units ranks all its participants."""
    sums = profit.groupby("participant")["profit"].sum()
    rows = [
        Standing(participant=name, profit=round(float(sums.get(name, 0)), scenario.decimals))
        for name in scenario.outsiders or scenario.participants
    ]
    return sorted(rows, key=lambda row: -row.profit)
