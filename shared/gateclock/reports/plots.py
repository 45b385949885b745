"""The plots of a run, the same for the control room and the report."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.gate import ENERGY, RESERVE_DOWN, RESERVE_UP
from gateclock.domain.scenario import Scenario
from gateclock.markets.catalog import markets_of
from gateclock.markets.market import Market
from gateclock.reports.curves import SupplyAndDemand
from gateclock.reports.figure import Figure, Times, Trace, colour, figure, trace
from gateclock.reports.grid_plot import grid_plot
from gateclock.reports.summary import congested

# From the bottom of the stack to its top.
_TECHNOLOGIES = {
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
_STEPS = {"shape": "hvh"}
_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "triangle-up-open", "triangle-down-open", "square-open", "x-thin-open")
_MOST_BORDERS = _MOST_ZONES = 12
MARKET_PLOT_TABLES = ("prices", "flows", "balancing", "market_prices", "trades", "constraints")


def market_plots(scenario: Scenario, tables: dict[str, pd.DataFrame]) -> dict[str, Figure]:
    """From the `MARKET_PLOT_TABLES`, and `mix`."""
    time, currency = f"Time, {scenario.timezone}", scenario.currency
    return {
        "prices": figure(_prices(scenario, tables), time, f"Price, {scenario.currency}/MWh"),
        "mix": figure(_mix(scenario, tables["mix"]), time, "Sold day-ahead, MW"),
        "flows": figure(_flows(scenario, tables["flows"], tables["prices"]), time, "Flow, MW"),
        "traded": figure(_traded(scenario, tables["trades"]), time, "Sold, MW", barmode="stack"),
        "grid": grid_plot(scenario, tables["prices"], tables["constraints"]),
        "markets": figure(_by_market(scenario, tables), time, f"Mean of zones, {currency}/MWh"),
        "reserve": figure(_reserve(scenario, tables["market_prices"]), time, f"{currency}/MW/h"),
    }


def _middles(
    scenario: Scenario, starts: "pd.Series[pd.Timestamp] | pd.Index[pd.Timestamp]"
) -> list[str]:
    middles = pd.DatetimeIndex(starts) + pd.Timedelta(minutes=scenario.cycle_minutes / 2)
    return Times(np.datetime_as_string(middles.tz_localize(None).to_numpy(), "s").tolist())


def _prices(scenario: Scenario, tables: dict[str, pd.DataFrame]) -> Iterator[Trace]:
    if len(scenario.zones) > _MOST_ZONES:
        yield from _price_range(scenario, tables)
        return
    if not len(tables["prices"]):
        return
    for number, zone in enumerate(scenario.zones):
        ahead, later = (
            tables[name][tables[name]["zone"] == zone] for name in ("prices", "balancing")
        )
        # Coupled zones share a price, so each line lets the earlier ones show through.
        line = _STEPS | {
            "color": colour(number),
            "dash": _DASHES[number % len(_DASHES)],
            "width": 2.5,
        }
        yield trace(
            f"{zone} day-ahead", _middles(scenario, ahead["start"]), ahead["price"], line=line
        )
        marker = {
            "color": colour(number),
            "symbol": number % 5,
            "size": 6 if len(later) < 200 else 3,
        }
        middles = _middles(scenario, later["start"])
        yield trace(f"{zone} balancing", middles, later["price"], mode="markers", marker=marker)


def _price_range(scenario: Scenario, tables: dict[str, pd.DataFrame]) -> Iterator[Trace]:
    ahead = (
        tables["prices"].groupby("start")["price"].agg(highest="max", median="median", lowest="min")
    )
    if len(ahead):
        for name, price in ahead.items():
            yield trace(f"day-ahead, {name}", _middles(scenario, ahead.index), price, line=_STEPS)
    if len(later := tables["balancing"].groupby("start")["price"].median()):
        yield trace("balancing, median", _middles(scenario, later.index), later, mode="markers")


def _by_market(scenario: Scenario, tables: dict[str, pd.DataFrame]) -> Iterator[Trace]:
    listed = tables["market_prices"].dropna(subset="price")
    listed = listed[listed["product"] == ENERGY.name]
    if not len(listed):
        return
    markets = [("day-ahead", tables["prices"]), *listed.groupby("market", sort=False)]
    for number, (name, rows) in enumerate(markets):
        price = rows.groupby("start")["price"].mean()
        style = {
            "mode": "markers",
            "marker": {"size": 6, "symbol": _SYMBOLS[number % len(_SYMBOLS)]},
        }
        yield trace(
            name, _middles(scenario, price.index), price, **style if number else {"line": _STEPS}
        )


def _reserve(scenario: Scenario, prices: pd.DataFrame) -> Iterator[Trace]:
    reserve = prices[prices["product"].isin([RESERVE_UP, RESERVE_DOWN])]
    for (market, product, zone), rows in reserve.groupby(["market", "product", "zone"], sort=False):
        if rows["price"].notna().any():
            way = "up" if product == RESERVE_UP else "down"
            line = _STEPS | {"color": colour(scenario.zones.index(str(zone)))}
            line["dash"] = "solid" if product == RESERVE_UP else "dot"
            yield trace(
                f"{zone} {market} {way}",
                _middles(scenario, rows["start"]),
                rows["price"],
                line=line,
            )


def _traded(scenario: Scenario, trades: pd.DataFrame) -> Iterator[Trace]:
    sold, markets = trades[trades["mw"] > 0], markets_of(scenario)
    for number, market in enumerate(scenario.markets):
        if not markets[market].product.moves_energy:
            continue
        if len(mw := sold[sold["market"] == market].groupby("start")["mw"].sum()):
            style = {
                "type": "bar",
                "width": scenario.cycle_minutes * 54_000,
                "marker": {"color": colour(number)},
            }
            yield trace(market, _middles(scenario, mw.index), mw, **style)


def mix_table(scenario: Scenario, days: Iterable[pa.Table]) -> pd.DataFrame:
    """The MW sold in each cycle by type of unit, from some days' awards."""
    names, types = (
        pa.array(list(scenario.units)),
        pa.array([unit.type for unit in scenario.units.values()]),
    )
    sums = []
    for awards in days:
        sold = awards.filter(pc.equal(awards["side"], "sell"))
        typed = sold.append_column("type", types.take(pc.index_in(sold["unit"], names)))
        sums.append(typed.group_by(["start", "type"], use_threads=False).aggregate([("mw", "sum")]))
    frame: pd.DataFrame = pa.concat_tables(sums).to_pandas()
    return frame.pivot(index="start", columns="type", values="mw_sum").fillna(0)


def _mix(scenario: Scenario, mw: pd.DataFrame) -> Iterator[Trace]:
    for name, fill in _TECHNOLOGIES.items():
        if name in mw and mw[name].any():
            style = {
                "stackgroup": "mix",
                "fillcolor": fill,
                "line": _STEPS | {"width": 0, "color": fill},
            }
            yield trace(name, _middles(scenario, mw.index), mw[name], **style)


def _flows(scenario: Scenario, flows: pd.DataFrame, prices: pd.DataFrame) -> Iterator[Trace]:
    """A line for each border, in the direction that carries more; the largest borders first."""
    flows = flows[flows["line"].isna()]
    flows = flows.assign(congested=congested(flows, prices))
    ways = dict(iter(flows.groupby(["from", "to"])))
    borders: list[tuple[object, ...]] = []
    for way in sorted(ways, key=lambda ends: -ways[ends]["mw"].sum()):
        if way[::-1] not in borders:
            borders.append(way)
    full = []
    for number, way in enumerate(borders[:_MOST_BORDERS]):
        both = pd.concat(
            [
                ways[way],
                *(
                    [back.assign(mw=-back["mw"])]
                    if (back := ways.get(way[::-1])) is not None
                    else []
                ),
            ]
        )
        net = both.groupby("start")["mw"].sum()
        line = _STEPS | {"color": colour(number)}
        yield trace(f"{way[0]} → {way[1]}", _middles(scenario, net.index), net, line=line)
        full.append(both[both["congested"]])
    if full and len(marks := pd.concat(full)):
        marker = {"symbol": "x-thin", "size": 7, "line": {"width": 1.5, "color": "#16212e"}}
        yield trace(
            "congested",
            _middles(scenario, marks["start"]),
            marks["mw"],
            mode="markers",
            marker=marker,
        )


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


def curves_plot(market: Market, curves: SupplyAndDemand) -> Figure:
    *names, meeting = market.curve_names
    traces = [
        trace(
            name,
            side["mw"].tolist(),
            side["price"],
            line={"shape": "vh", "width": 2.5, "color": colour(number)},
        )
        for number, (name, side) in enumerate(zip(names, curves[:2], strict=True))
        if len(side)
    ]
    if curves.own_steps:
        across = [mw for _, start_mw, end_mw in curves.own_steps for mw in (start_mw, end_mw, None)]
        up = [at for price, _, _ in curves.own_steps for at in (price, price, None)]
        traces.append(trace("Your bid", across, up, line={"width": 9, "color": colour(2)}))
    if traces and curves.crossing:
        mw, price = curves.crossing
        name = f"{meeting}: {mw:,.1f} MW at {price:,.12g}"
        marker = {"size": 13, "color": "#16212e", "symbol": "circle-open", "line": {"width": 3}}
        traces.append(trace(name, [mw], [price], mode="markers", marker=marker))
    price_title = f"Price, {market.scenario.currency}/{market.product.unit}"
    return figure(
        traces,
        "Power, MW",
        price_title,
        hovermode="closest",
        uirevision=None,
        xaxis={"rangemode": "tozero"},
    )
