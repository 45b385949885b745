"""Who ran when under central commitment, and who was made whole."""

from collections.abc import Iterator

import pandas as pd

from gateclock.reports.figure import label
from gateclock.reports.page import Section
from gateclock.reports.summary import Summary
from gateclock.reports.time_axis import TimeAxis
from gateclock.runs.frames import to_frame
from gateclock.runs.recorded import RecordedRun

_MOST_PLANTS, _ROW_PX = 80, 15
_SHADES = [[0, "#ffffff"], [0.001, "#cfe8f7"], [1, "#004b77"]]


def commitment_sections(run: RecordedRun, summary: Summary, axis: TimeAxis) -> Iterator[Section]:
    scenario = run.scenario
    rows = to_frame(run.read("commitment", ["start", "unit", "mw"]))
    mw = rows.pivot(index="start", columns="unit", values="mw")
    mw = mw[[name for name, unit in scenario.units.items() if unit.commits and mw[name].any()]]
    if len(mw.columns):
        size_mw = pd.Series({name: scenario.units[name].most_kw / 1000 for name in mw.columns})
        share = (100 * mw / size_mw)[mw.sum().nlargest(_MOST_PLANTS).index]
        share = share[(share > 0).mean().sort_values(kind="stable").index]
        lines = [axis.trace(name, column.round()) for name, column in share.items()]
        shades = {
            "type": "heatmap",
            "x": lines[0]["x"],
            "y": [label(name) for name in share.columns],
            "z": [line["y"] for line in lines],
            "zmin": 0,
            "zmax": 100,
            "ygap": 1,
            "colorscale": _SHADES,
            "colorbar": {"title": {"text": "% of<br>capacity"}, "thickness": 12},
        }
        layout = {"hovermode": "closest", "height": max(260, 90 + _ROW_PX * len(lines))}
        plot = axis.figure([shades], "", yaxis={"type": "category", "dtick": 1}, **layout)
        yield "Who ran when, by the operator's schedule", plot
    minor = summary.payments.get("make_whole", pd.Series(dtype=int))
    paid = minor[minor > 0].sort_values(ascending=False) / 10**scenario.decimals
    paid.index = pd.Index([name.removeprefix("participant:") for name in paid.index], name="owner")
    title = f"Who was made whole, {scenario.currency}"
    if len(paid):
        lead = "The day's prices left these below their offered costs, and demand paid the rest."
        yield title, lead, paid.round(2).to_frame("make_whole")
    else:
        yield title, "Nobody: the prices covered every plant's offer."
