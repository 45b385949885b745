"""Power by technology over time: what the meters showed, or what was sold day-ahead."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.scenario import Scenario
from gateclock.reports.figure import TECHNOLOGIES, Figure, Trace
from gateclock.reports.time_axis import STEPS, TimeAxis

METERED = ["start", "unit", "metered_mw"]
_MOST_SHADED = 40
_SHADE = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}}
_LABEL = {"textposition": "top left", "font": {"size": 12}}


def metered_mix(scenario: Scenario, days: Iterable[pa.Table]) -> pd.DataFrame:
    """MW by cycle and type of unit, from some days' readings. One that came late is missing."""
    given = (_typed(scenario, day.filter(pc.greater(day["metered_mw"], 0))) for day in days)
    return _by_type(given, "metered_mw")


def sold_mix(scenario: Scenario, awards: pa.Table) -> pd.DataFrame:
    return _by_type([_typed(scenario, awards.filter(pc.equal(awards["side"], "sell")))], "mw")


def _typed(scenario: Scenario, table: pa.Table) -> pa.Table:
    types = pa.array([unit.type for unit in scenario.units.values()])
    places = pc.index_in(table["unit"], pa.array(scenario.fleet.names))
    return table.append_column("type", types.take(places))


def _by_type(days: Iterable[pa.Table], column: str) -> pd.DataFrame:
    sums = (
        day.group_by(["start", "type"], use_threads=False).aggregate([(column, "sum")])
        for day in days
    )
    frame: pd.DataFrame = pa.concat_tables(sums).to_pandas()
    return frame.pivot(index="start", columns="type", values=f"{column}_sum").fillna(0).round(3)


def sold_plot(axis: TimeAxis, sold: pd.DataFrame) -> Figure:
    return axis.figure(_stack(axis, sold), "Sold day-ahead, MW")


def mix_plot(
    axis: TimeAxis, mw: pd.DataFrame, out: pd.DataFrame, sold: pd.DataFrame | None = None
) -> Figure:
    """The meters, with the cycles of `out` shaded, and what is `sold` for the cycles after them."""
    out = out[out["start"].isin(mw.index)]
    shapes = [] if axis.is_daily or out.empty else list(_outages(axis, out))[:_MOST_SHADED]
    if sold is not None and len(ahead := sold[sold.index > mw.index[-1]] if len(mw) else sold):
        mw = pd.concat([mw, ahead]).fillna(0) if len(mw) else ahead
        shapes.append(_shade(axis, ahead.index, "#ffffff99", "still to come"))
        shapes[-1]["label"]["textposition"] = "top right"
    # The shades' labels stand above the stack.
    top = {"range": [0, 1.13 * mw.sum(axis=1).max()]} if shapes else {}
    return axis.figure(_stack(axis, mw), "Metered output, MW", shapes=shapes, yaxis=top)


def _stack(axis: TimeAxis, mw: pd.DataFrame) -> Iterator[Trace]:
    for name, fill in TECHNOLOGIES.items():
        if name in mw and mw[name].any():
            line = STEPS | {"width": 0, "color": fill}
            yield axis.trace(name, mw[name], stackgroup="mix", fillcolor=fill, line=line)


def _outages(axis: TimeAxis, out: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """A shade for each run of cycles in which some unit is out."""
    out = out.sort_values("start")
    is_first = out["start"].diff() > pd.Timedelta(minutes=axis.minutes)
    runs = out.groupby(np.cumsum(is_first))
    for number, (_, rows) in enumerate(runs):
        text = f"outage: {', '.join(rows['type'].unique())}" if runs.ngroups < 4 else "outage"
        yield _shade(axis, pd.Index(rows["start"]), "#a63d0026", "" if number > 2 else text)


def _shade(axis: TimeAxis, starts: "pd.Index[Any]", fill: str, text: str) -> dict[str, Any]:
    half = pd.Timedelta(minutes=axis.minutes / 2)
    first, last = axis.middles(pd.Index([starts[0] - half, starts[-1] + half]))
    return _SHADE | {"x0": first, "x1": last, "fillcolor": fill, "label": _LABEL | {"text": text}}
