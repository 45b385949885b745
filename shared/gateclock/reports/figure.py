"""Plots as Plotly's JSON, in one theme. Users' names in them stay text."""

from collections.abc import Iterable, Mapping
from html import escape
from importlib.util import find_spec
from math import isnan, nan
from pathlib import Path
from typing import Any

import pandas as pd

from gateclock.domain.gate import RESERVE

Figure = dict[str, Any]
Trace = dict[str, Any]

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#3b3b3b", "#c9b800")
INK = "#16212e"
# From the bottom of a stack to its top.
TECHNOLOGIES = {
    "nuclear": "#332288",
    "lignite": "#8c5a2b",
    "coal": "#4a4a4a",
    "biomass": "#117733",
    "hydro": "#0072b2",
    "gas": "#d55e00",
    "oil": "#882255",
    "other": "#aab4be",
    "demand": "#dddddd",
    "storage": "#cc79a7",
    "wind": "#56b4e9",
    "solar": "#f0c800",
}
_GROUPS = TECHNOLOGIES | {"import": "#cfd6dd", "no team": "#cfd6dd", "grey": "#6b7682"}
_GROUPS |= {"blue": "#0072b2", "gold": "#e6b400", "green": "#009e73", "pink": "#f29ac2"}
_GROUPS |= {"red": "#c8281e"}
_AXIS = {"gridcolor": "#e6eaef", "zerolinecolor": "#9aa6b2", "automargin": True}


class Times(list[str]):
    """Dates and times as text, which needs no escaping."""


def plotly_script() -> Path:
    """Plotly's own JavaScript, found without the time that importing its Python side takes."""
    package = find_spec("plotly")
    return Path(str(package and package.origin)).with_name("package_data") / "plotly.min.js"


def label(text: object) -> str:
    """Plotly reads tags and `%{...}` in a label."""
    return escape(str(text), quote=False).replace("%{", "%\u200b{")


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def group_colour(name: str, number: int) -> str:
    """A technology has its own colour, and so has a team that is named after one."""
    return _GROUPS.get(name) or colour(number)


def price_unit(currency: str, unit: str) -> str:
    """
    >>> price_unit("EUR", "MWh"), price_unit("EUR", "MW/h")
    ('EUR/MWh', 'EUR per MW and hour')
    """
    return f"{currency} per MW and hour" if unit == RESERVE.unit else f"{currency}/{unit}"


def trace(name: object, x: Iterable[Any], y: Iterable[Any], **style: Any) -> Trace:
    """A line, unless `style` says otherwise."""
    across = x if isinstance(x, Times) else [label(at) if isinstance(at, str) else at for at in x]
    numbers = pd.Series(y if isinstance(y, pd.Series) else list(y)).to_numpy(float, na_value=nan)
    up = [None if isnan(number) else number for number in numbers.tolist()]
    return {"type": "scatter", "mode": "lines", "name": label(name), "x": across, "y": up} | style


def figure(traces: Iterable[Trace], x_title: str, y_title: str, **layout: Any) -> Figure:
    base = {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "colorway": COLOURS,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hovermode": "x unified",
        "uirevision": 1,
    }
    axes = {
        "xaxis": _AXIS
        | {"title": {"text": label(x_title), "standoff": 8}}
        | layout.pop("xaxis", {}),
        "yaxis": _AXIS
        | {"title": {"text": label(y_title), "standoff": 8}, "hoverformat": ",.6~r"}
        | {"tickformat": ",~r"}
        | layout.pop("yaxis", {}),
    }
    return {"data": list(traces), "layout": base | axes | layout}


def columns_of(frame: pd.DataFrame, x_title: str, y_title: str, **style: Any) -> Figure:
    """A trace for each column, over the index."""
    traces = (trace(name, frame.index.tolist(), column, **style) for name, column in frame.items())
    return figure(traces, x_title, y_title)


def named(figures: Mapping[str, Figure], titles: Mapping[str, str]) -> list[tuple[str, Figure]]:
    return [(title, figures[key]) for key, title in titles.items() if figures[key]["data"]]
