"""Profit while a run is under way. At its end it is that of the table `economics`."""

from threading import Lock

import pandas as pd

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

        What is sold and not yet settled counts at its price and cost. An unknown cost is 0.
        """
        scenario, timetable = self._bus.scenario, self._bus.timetable
        heads = list(map(view.head, timetable.queues))
        with self._lock:
            if heads > self._heads and view.head(DAY_AHEAD):
                self._view: View = view
                days = self._running.at({log: view.head(log) for log in timetable.logs})
                daily = figures_of(scenario, days).fillna({"cost": 0})
                self._table, self._heads = totals(scenario, daily, _KEYS)[_COLUMNS], heads
            return self._table


def standings(scenario: Scenario, profit: pd.DataFrame) -> list[Standing]:
    """The teams, best first. A run without external units ranks all its participants."""
    sums = profit.groupby("participant")["profit"].sum()
    rows = [
        Standing(participant=name, profit=round(float(sums.get(name, 0)), scenario.decimals))
        for name in scenario.outsiders or scenario.participants
    ]
    return sorted(rows, key=lambda row: -row.profit)
