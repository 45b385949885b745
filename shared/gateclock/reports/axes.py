"""A price axis that fits the prices which matter, and marks at its edges for those beyond."""

from collections.abc import Iterator, Sequence

import numpy as np

from gateclock.domain.rules import Prices
from gateclock.reports.figure import Figure, Trace

_MARGIN = 0.08


def padded(low: float, high: float) -> list[float]:
    margin = _MARGIN * (high - low or abs(high) or 1)
    return [low - margin, high + margin]


def usual_span(values: Sequence[float], limits: Prices) -> tuple[float, float]:
    """From the lowest to the highest value that is no spike.

    >>> usual_span([30, 40, 45, 50, 60] * 4 + [95, 900, 4000], Prices())
    (30.0, 95.0)
    """
    prices = np.array(values, dtype=float)
    inside = prices[(limits.floor < prices) & (prices < limits.cap)]
    low, high = np.quantile(inside if len(inside) else prices, [0.1, 0.9], method="nearest")
    reach = 1.5 * max(high - low, abs(high), abs(low))
    kept = prices[(low - reach <= prices) & (prices <= high + reach)]
    return float(kept.min()), float(kept.max())


def fitted(plot: Figure, limits: Prices) -> Figure:
    """A plot of prices over time, with an axis that spikes do not stretch."""
    points = [
        (x, y)
        for trace in plot["data"]
        for x, y in zip(trace["x"], trace["y"], strict=True)
        if y is not None
    ]
    if not points:
        return plot
    low, high = padded(*usual_span([y for _, y in points], limits))
    if marks := list(_marks(points, low, high)):
        plot["data"] += marks
        plot["layout"]["yaxis"]["range"] = [low, high]
    return plot


def _marks(points: list[tuple[object, float]], low: float, high: float) -> Iterator[Trace]:
    for edge, way, beyond in (
        (high, "up", [(x, y) for x, y in points if y > high]),
        (low, "down", [(x, y) for x, y in points if y < low]),
    ):
        if beyond:
            furthest = max((y for _, y in beyond), key=lambda y: abs(y - edge))
            yield {
                "type": "scatter",
                "mode": "markers",
                "name": f"beyond the axis, {way} to {furthest:,.0f}",
                "x": [x for x, _ in beyond],
                "y": [edge] * len(beyond),
                "marker": {"symbol": f"triangle-{way}", "size": 11, "color": "#a63d00"},
                "cliponaxis": False,
                "hoverinfo": "skip",
            }
