"""The plots of a run, the same for the control room and the report."""

from collections.abc import Iterator

import pandas as pd

from gateclock.domain.gate import ENERGY, RESERVE, RESERVE_DOWN, RESERVE_UP
from gateclock.domain.scenario import Scenario
from gateclock.markets.catalog import markets_of
from gateclock.markets.market import Market
from gateclock.reports.axes import fitted
from gateclock.reports.figure import INK, Figure, Trace, colour, figure, price_unit, trace
from gateclock.reports.grid_plot import grid_plot
from gateclock.reports.summary import congested
from gateclock.reports.time_axis import STEPS, TimeAxis

_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "triangle-up-open", "triangle-down-open", "square-open", "x-thin-open")
_MOST_BORDERS = _MOST_ZONES = 12
MARKET_PLOT_TABLES = ("prices", "flows", "balancing", "market_prices", "trades", "constraints")


def market_plots(
    scenario: Scenario, axis: TimeAxis, tables: dict[str, pd.DataFrame]
) -> dict[str, Figure]:
    """From the `MARKET_PLOT_TABLES`."""
    currency, markets = scenario.currency, markets_of(scenario)
    by_market = _by_market(axis, markets, tables)
    reserve = _reserve(scenario, axis, markets, tables["market_prices"])
    of_prices = {
        "prices": axis.figure(_prices(scenario, axis, tables), f"Price, {currency}/MWh"),
        "markets": axis.figure(by_market, f"Mean of zones, {currency}/MWh"),
        "reserve": axis.figure(reserve, price_unit(currency, RESERVE.unit)),
    }
    traded = _traded(axis, markets, tables["trades"])
    return {name: fitted(plot, scenario.prices) for name, plot in of_prices.items()} | {
        "flows": axis.figure(
            _flows(axis, tables["flows"], tables["prices"]),
            "Flow, MW",
            yaxis={"rangemode": "tozero"},
        ),
        "traded": axis.figure(traded, "Sold, MW", barmode="stack"),
        "grid": grid_plot(scenario, tables["prices"], tables["constraints"]),
    }


def _by_start(rows: pd.DataFrame, column: str = "price") -> "pd.Series[float]":
    return rows.set_index("start")[column]


def _prices(scenario: Scenario, axis: TimeAxis, tables: dict[str, pd.DataFrame]) -> Iterator[Trace]:
    if not len(tables["prices"]):
        return
    if len(scenario.zones) > _MOST_ZONES:
        yield from _price_range(axis, tables)
        return
    if axis.is_daily:
        by_day = axis.grouped(_by_start(tables["prices"]))
        band = {"line": STEPS | {"width": 0}, "fillcolor": "#0072b233"}
        for name, price, style in (
            ("lowest", by_day.min(), {"showlegend": False}),
            ("the day's lowest to highest", by_day.max(), {"fill": "tonexty"}),
        ):
            yield axis.trace(name, price, **band, **style)
    for number, zone in enumerate(scenario.zones):
        ahead, later = (
            _by_start(tables[name][tables[name]["zone"] == zone])
            for name in ("prices", "balancing")
        )
        # Coupled zones share a price, so each line lets the earlier ones show through.
        line = STEPS | {"color": colour(number), "dash": _DASHES[number % len(_DASHES)]}
        yield axis.trace(f"{zone} day-ahead", ahead, line=line | {"width": 2.5})
        marker = {
            "color": colour(number),
            "symbol": number % 5,
            "size": 6 if len(later) < 200 else 3,
        }
        name = f"{zone} balancing"
        if axis.is_daily:  # One hour at the cap would be all that a day's mean showed.
            name, later = f"{name}, median", axis.grouped(later).median()
        yield axis.trace(name, later, mode="markers", marker=marker)


def _price_range(axis: TimeAxis, tables: dict[str, pd.DataFrame]) -> Iterator[Trace]:
    by_start = tables["prices"].groupby("start")["price"]
    for name, price in by_start.agg(highest="max", median="median", lowest="min").items():
        yield axis.trace(f"day-ahead, {name}", price, line=STEPS)
    if len(later := tables["balancing"].groupby("start")["price"].median()):
        yield axis.trace("balancing, median", later, mode="markers")


def _by_market(
    axis: TimeAxis, markets: dict[str, Market], tables: dict[str, pd.DataFrame]
) -> Iterator[Trace]:
    listed = tables["market_prices"].dropna(subset="price")
    listed = listed[listed["product"] == ENERGY.name]
    if not len(listed):
        return
    line = STEPS | {"color": INK}
    yield axis.trace("Day-ahead", tables["prices"].groupby("start")["price"].mean(), line=line)
    for number, (name, rows) in enumerate(listed.groupby("market", sort=False), 1):
        marker = {
            "size": 6,
            "symbol": _SYMBOLS[number % len(_SYMBOLS)],
            "color": _colour(markets, name),
        }
        label = markets[str(name)].label if name in markets else "SMP"
        yield axis.trace(
            label, rows.groupby("start")["price"].mean(), mode="markers", marker=marker
        )


def _colour(markets: dict[str, Market], name: object) -> str:
    return colour([*markets, name].index(name) - 1)


def _reserve(
    scenario: Scenario, axis: TimeAxis, markets: dict[str, Market], prices: pd.DataFrame
) -> Iterator[Trace]:
    reserve = prices[prices["product"].isin([RESERVE_UP, RESERVE_DOWN])]
    for (market, product, zone), rows in reserve.groupby(["market", "product", "zone"], sort=False):
        if rows["price"].notna().any():
            way, dash = ("up", "solid") if product == RESERVE_UP else ("down", "dot")
            line = STEPS | {"color": colour(scenario.zones.index(str(zone))), "dash": dash}
            of_market = f", {markets[str(market)].label}" if reserve["market"].nunique() > 1 else ""
            yield axis.trace(f"{zone} {way}{of_market}", _by_start(rows), line=line)


def _traded(axis: TimeAxis, markets: dict[str, Market], trades: pd.DataFrame) -> Iterator[Trace]:
    for name, sold in trades[trades["mw"] > 0].groupby("market", sort=False):
        if (market := markets[str(name)]).product.moves_energy:
            style = {"width": axis.minutes * 54_000, "marker": {"color": _colour(markets, name)}}
            yield axis.trace(market.label, sold.groupby("start")["mw"].sum(), type="bar", **style)


def _flows(axis: TimeAxis, flows: pd.DataFrame, prices: pd.DataFrame) -> Iterator[Trace]:
    """A line for each border, in the direction that carries more; the largest borders first."""
    flows = flows[flows["line"].isna()]
    ways = dict(iter(flows.assign(congested=congested(flows, prices)).groupby(["from", "to"])))
    borders: list[tuple[object, ...]] = []
    for way in sorted(ways, key=lambda ends: -ways[ends]["mw"].sum()):
        if way[::-1] not in borders:
            borders.append(way)
    full = []
    for number, way in enumerate(borders[:_MOST_BORDERS]):
        back = ways.get(way[::-1], ways[way][:0])
        both = pd.concat([ways[way], back.assign(mw=-back["mw"])])
        line = STEPS | {"color": colour(number)}
        yield axis.trace(f"{way[0]} → {way[1]}", both.groupby("start")["mw"].sum(), line=line)
        full.append(both[both["congested"]])
    if full and len(marks := pd.concat(full)) and not axis.is_daily:
        marker = {"symbol": "x-thin", "size": 7, "line": {"width": 1.5, "color": INK}}
        yield axis.trace("congested", _by_start(marks, "mw"), mode="markers", marker=marker)


def timing_plots(gates: pd.DataFrame) -> dict[str, Figure]:
    """From `market`, `close_lag_ms` and `publish_ms` of gates in their order."""

    def plot(column: str, title: str) -> Figure:
        timed = gates.reset_index(drop=True).dropna(subset=column)
        traces = (
            trace(
                str(market).replace("_", "-"),
                (rows.index + 1).tolist(),
                rows[column],
                mode="markers",
                marker={"symbol": number * 2, "size": 8 if number else 6},
            )
            for number, (market, rows) in enumerate(timed.groupby("market"))
        )
        return figure(traces, "Gate, in order", title, yaxis={"rangemode": "tozero"})

    return {
        "lag": plot("close_lag_ms", "Deadline to closed, ms"),
        "publish": plot("publish_ms", "Deadline to result, ms"),
    }
