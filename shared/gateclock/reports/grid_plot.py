"""The grid as a drawing: nodes by their price, and the lines that bind."""

from functools import lru_cache

import numpy as np
import pandas as pd

from gateclock.domain.book import Floats
from gateclock.domain.logs import BALANCING
from gateclock.domain.scenario import Scenario
from gateclock.reports.figure import Figure, Trace, figure, label

MOST_NODES = 400
_MOST_NAMED = 30
_ROUNDS = 200
_HIDDEN = {"visible": False}


def grid_plot(scenario: Scenario, prices: pd.DataFrame, constraints: pd.DataFrame) -> Figure:
    """In the cycle whose limits are worth most. Empty without lines, or with too many nodes."""
    nodes = scenario.node_names
    if not scenario.lines or len(nodes) > MOST_NODES or prices.empty:
        return figure([], "", "")
    if scenario.is_nodal:  # A later auction's limits would not explain these prices.
        constraints = constraints[~constraints["market"].isin([*scenario.markets, BALANCING])]
    worth = (
        (constraints["shadow_price"] * constraints["limit_mw"]).groupby(constraints["start"]).sum()
    )
    start = worth.idxmax() if len(worth) else prices["start"].iloc[0]
    now, binding = prices[prices["start"] == start], constraints[constraints["start"] == start]
    number = {node: place for place, node in enumerate(nodes)}
    ends = {line.name: (number[line.source], number[line.target]) for line in scenario.lines}
    places = _layout(len(nodes), tuple(ends.values()))
    bound = binding[binding["name"].isin(ends)].drop_duplicates("name")
    middles = np.array([places[list(ends[name])].mean(axis=0) for name in bound["name"]]).reshape(
        -1, 2
    )
    notes = [
        f"{label(row['name'])}: {row['mw']:,.0f} of {row['limit_mw']:,.0f} MW"
        + (f" after losing {label(row['outage'])}" if pd.notna(row["outage"]) else "")
        for row in bound.to_dict("records")
    ]
    price = now.set_index("zone")["price"].reindex([node.zone for node in scenario.nodes] or nodes)
    texts = [
        f"{label(node)}: {value:,.2f}" if pd.notna(value) else label(node)
        for node, value in zip(nodes, price, strict=True)
    ]
    is_small = len(nodes) <= _MOST_NAMED
    marker: dict[str, object] = {
        "size": 20 if is_small else 10,
        "color": [None if pd.isna(value) else value for value in price.tolist()],
        "colorscale": "Viridis",
        "colorbar": {"title": {"text": f"{scenario.currency}/MWh"}, "thickness": 12},
        "line": {"width": 1, "color": "#16212e"},
    }
    traces = [
        _edges("line", places, list(ends.values()), {"color": "#aab4be", "width": 1.5}),
        _edges(
            "binds",
            places,
            [ends[name] for name in bound["name"]],
            {"color": "#d55e00", "width": 5},
        ),
        _points(middles, notes, {"size": 8, "color": "#d55e00"}, named=is_small),
        _points(places, texts, marker, named=is_small),
    ]
    when = f"Day-ahead prices on {now['day'].iloc[0]}, period {now['period'].iloc[0]}"
    x_axis = {"showticklabels": False, "showgrid": False, "zeroline": False}
    return figure(traces, when, "", hovermode="closest", xaxis=x_axis, yaxis=_HIDDEN)


def _edges(
    name: str, places: Floats, ends: list[tuple[int, int]], line: dict[str, object]
) -> Trace:
    x, y = (
        [place for a, b in ends for place in (axis[a], axis[b], None)] for axis in places.T.tolist()
    )
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": x,
        "y": y,
        "line": line,
        "hoverinfo": "skip",
    }


def _points(places: Floats, texts: list[str], marker: dict[str, object], *, named: bool) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers+text" if named else "markers",
        "x": places[:, 0].tolist(),
        "y": places[:, 1].tolist(),
        "text": texts,
        "textposition": "top center",
        "cliponaxis": False,
        "hoverinfo": "text",
        "marker": marker,
        "showlegend": False,
    }


@lru_cache(maxsize=2)
def _layout(count: int, ends: tuple[tuple[int, int], ...]) -> Floats:
    """By stress majorisation: distances come close to the numbers of lines between the nodes."""
    from scipy.sparse.csgraph import shortest_path

    joined = np.zeros((count, count))
    joined[tuple(np.array(ends).T)] = 1
    hops = shortest_path(joined, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(count) - 1 / count
    sizes, axes = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    places = axes[:, :-3:-1] * np.sqrt(abs(sizes[:-3:-1])) + np.random.default_rng(1).normal(
        0, 0.05, (count, 2)
    )
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(_ROUNDS):
        apart = places[:, None] - places
        wanted = places + apart * (hops / np.maximum(np.hypot(*apart.T).T, 1e-9))[:, :, None]
        places = (
            places + (weight[:, :, None] * wanted).sum(axis=1) / weight.sum(axis=1)[:, None]
        ) / 2
    rounded: Floats = places.round(3)
    return rounded
