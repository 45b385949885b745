"""Where a table's cycles stand on a plot. A long run is drawn by the day."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gateclock.domain.scenario import Scenario
from gateclock.reports.figure import Figure, Times, Trace, figure, trace

STEPS = {"shape": "hvh"}
_MOST_DAYS_BY_CYCLE = 21


class TimeAxis:
    def __init__(self, scenario: Scenario, days: int) -> None:
        self.is_daily = days > _MOST_DAYS_BY_CYCLE
        self.minutes = 1440 if self.is_daily else scenario.cycle_minutes
        self._title = "Each day's mean" if self.is_daily else f"Time, {scenario.timezone}"

    def trace(self, name: object, values: "pd.Series[float]", **style: Any) -> Trace:
        """Of values by their cycles' starts."""
        values = self.grouped(values).mean().round(2) if self.is_daily else values
        return trace(name, self.middles(values.index), values, **style)

    def grouped(self, values: "pd.Series[float]") -> Any:
        return values.groupby(pd.DatetimeIndex(values.index).tz_localize(None).normalize())

    def middles(self, starts: "pd.Index[Any]") -> Times:
        middles = pd.DatetimeIndex(starts) + pd.Timedelta(minutes=self.minutes / 2)
        return Times(np.datetime_as_string(middles.tz_localize(None).to_numpy(), "s").tolist())

    def figure(self, traces: Iterable[Trace], y_title: str, **layout: Any) -> Figure:
        return figure(traces, self._title, y_title, **layout)
