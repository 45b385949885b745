"""The grid as a drawing: nodes by their price, and the lines that bind."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pandas as pd

from gateclock.domain.book import Floats
from gateclock.domain.logs import BALANCING
from gateclock.domain.scenario import Scenario
from gateclock.reports.figure import INK, Figure, Trace, figure, label
from gateclock.reports.story import clock_time

MOST_NODES = 400
_MOST_NAMED = 30
_ROUNDS = 200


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
        "line": {"width": 1, "color": INK},
    }
    if price.nunique() < 2:
        marker = {"size": marker["size"], "color": "#8fd0f5", "line": marker["line"]}
    traces = [
        _edges("line", places, list(ends.values()), {"color": "#aab4be", "width": 1.5}),
        _edges(
            "binds",
            places,
            [ends[name] for name in bound["name"]],
            {"color": "#d55e00", "width": 5},
        ),
        _points(middles, notes, {"size": 8, "color": "#d55e00"}),
        _points(places, texts, marker),
    ]
    labels: list[dict[str, object]] = []
    if is_small:
        ways = _away_from_lines(places, list(ends.values()))
        labels += map(_label, places, texts, ways)
        for name, middle, note in zip(bound["name"], middles, notes, strict=True):
            along = np.subtract(*places[list(ends[name])])
            across = np.array([-along[1], along[0]]) / np.hypot(*along)
            outward = across if across @ (middle - places.mean(axis=0)) >= 0 else -across
            labels.append(_label(middle, note.replace(" after", "<br>after"), outward))
    when = f"Day-ahead prices in {scenario.currency}/MWh at {clock_time(now['start'].iloc[0])}"
    reach = 0.8 * np.abs(places).max() if is_small else 0.1
    x_axis: dict[str, object] = {"showticklabels": False, "showgrid": False, "zeroline": False}
    x_axis |= {"range": [places[:, 0].min() - reach, places[:, 0].max() + reach]}
    y_axis = {
        "visible": False,
        "range": [places[:, 1].min() - reach / 2, places[:, 1].max() + reach / 2],
    }
    return figure(
        traces, when, "", hovermode="closest", xaxis=x_axis, yaxis=y_axis, annotations=labels
    )


def _away_from_lines(places: Floats, ends: list[tuple[int, int]]) -> Iterator[Floats]:
    """For each node, the direction that lies in the widest gap between its lines."""
    for node, place in enumerate(places):
        others = [a + b - node for a, b in ends if node in (a, b)]
        angles = np.sort(np.arctan2(*(places[others] - place).T[::-1])) if others else np.zeros(1)
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        angle = angles[gaps.argmax()] + gaps.max() / 2
        yield np.array([np.cos(angle), np.sin(angle)])


def _label(place: Floats, text: str, way: Floats) -> dict[str, object]:
    right, up = way.round().astype(int).tolist()
    return {
        "x": place.item(0),
        "y": place.item(1),
        "text": text,
        "showarrow": False,
        "xanchor": ("right", "center", "left")[right + 1],
        "yanchor": ("top", "middle", "bottom")[up + 1],
        "xshift": 11 * right,
        "yshift": 11 * up,
    }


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


def _points(places: Floats, texts: list[str], marker: dict[str, object]) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": places[:, 0].tolist(),
        "y": places[:, 1].tolist(),
        "text": texts,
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
