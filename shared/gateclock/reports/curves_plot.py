"""Supply and demand as a plot, drawn around where they cross."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gateclock.domain.rules import Prices
from gateclock.markets.market import Market
from gateclock.reports.axes import padded
from gateclock.reports.curves import SupplyAndDemand
from gateclock.reports.figure import (
    INK,
    Figure,
    Trace,
    colour,
    figure,
    group_colour,
    price_unit,
    trace,
)

# How far the axes reach, as multiples of the volume and the price at the crossing.
_WIDTH, _HEIGHT = 1.7, 2.5


def curves_plot(market: Market, curves: SupplyAndDemand) -> Figure:
    *names, meeting = market.curve_names
    if len(market.scenario.zones) == 1:
        names = [name.partition(", after")[0] for name in names]
    sides = [side for side in curves[:2] if len(side)]
    if not sides:
        return figure([], "", "")
    most_mw = max(side["mw"].iloc[-1] for side in sides) * 1.1
    if curves.crossing and curves.crossing[0]:
        most_mw = min(most_mw, _WIDTH * curves.crossing[0])
    shown = pd.concat(
        [side["price"].iloc[:-1][side["mw"].shift().iloc[:-1] < most_mw] for side in sides]
    )
    low, high = _price_range(shown, curves, market.scenario.prices_of(market.product))
    traces = list(_blocks(curves.blocks, low))
    for name, side, dash in zip(names, curves[:2], ("solid", "dash"), strict=True):
        if len(side):
            line = {"shape": "vh", "width": 2.5, "dash": dash, "color": INK}
            traces.append(trace(name, side["mw"].tolist(), side["price"], line=line))
    if curves.own_steps:
        across = [mw for _, start_mw, end_mw in curves.own_steps for mw in (start_mw, end_mw, None)]
        up = [at for price, _, _ in curves.own_steps for at in (price, price, None)]
        traces.append(trace("Your bid", across, up, line={"width": 9, "color": colour(2)}))
    if curves.crossing:
        mw, price = curves.crossing
        name = f"{meeting}: {mw:,.1f} MW at {price:,.12g}"
        marker = {"size": 15, "color": "#fff", "line": {"width": 3, "color": INK}}
        traces.append(trace(name, [mw], [price], mode="markers", marker=marker))
    return figure(
        traces,
        "Power, MW",
        f"Price, {price_unit(market.scenario.currency, market.product.unit)}",
        hovermode="closest",
        uirevision=None,
        barmode="overlay",
        xaxis={"range": [0, most_mw or 1], "tickformat": ",~r"},
        yaxis={"range": [low, high]},
        annotations=list(_edge_notes(shown, low, high)),
    )


def _price_range(
    prices: "pd.Series[float]", curves: SupplyAndDemand, limits: Prices
) -> list[float]:
    """Steps at the floor or the cap take any price, and so do not widen it."""
    crossing = [curves.crossing[1]] if curves.crossing else []
    inside = prices[(limits.floor < prices) & (prices < limits.cap)]
    reach = _HEIGHT * max(map(abs, [*crossing, *inside.abs().quantile([0.5]).dropna(), 0]))
    kept = [0, *crossing, *inside[inside.abs() <= reach]]
    return padded(min(kept), max(*kept, *(1.3 * price for price in crossing if price < limits.cap)))


def _blocks(blocks: pd.DataFrame | None, low: float) -> Iterator[Trace]:
    """A bar under the supply curve for each group's power at each price."""
    if blocks is None:
        return
    for number, (group, rows) in enumerate(blocks.groupby("group", sort=False)):
        yield trace(
            group,
            (rows["end_mw"] - rows["mw"] / 2).tolist(),
            rows["price"].clip(lower=low * 0.6) - low,
            type="bar",
            base=low,
            width=rows["mw"].tolist(),
            customdata=rows[["mw", "price"]].to_numpy().tolist(),
            hovertemplate="%{customdata[0]:,.1f} MW at %{customdata[1]:,}",
            marker={"color": group_colour(str(group), number), "line": {"width": 0}},
        )


def _edge_notes(prices: "pd.Series[float]", low: float, high: float) -> Iterator[dict[str, Any]]:
    place = {"xref": "paper", "yref": "paper", "showarrow": False, "bgcolor": "#ffffffd0"}
    if prices.max() > high:
        yield place | {"x": 0, "y": 1, "text": f"▲ bids up to {prices.max():,.12g}"}
    if prices.min() < low:
        yield place | {"x": 1, "y": 0, "text": f"▼ bids down to {prices.min():,.12g}"}
