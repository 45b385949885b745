"""The page of `gateclock compare`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from gateclock.domain.scenario import Scenario
from gateclock.reports.figure import Figure, Times, colour, figure, trace
from gateclock.reports.page import Section, write_page

_COLOURS = {"real": "#3b3b3b", "simulated": colour(0)}
# Up to so many cycles, each is drawn. A longer run is drawn by day, and opens on a fortnight.
_MOST_CYCLES = 1500


def write_comparison(
    file: Path, scenario: Scenario, both: pd.DataFrame, figures: "pd.Series[float]"
) -> Path:
    unit, first, last = f"{scenario.currency}/MWh", both.index[0], both.index[-1]
    lead = (
        f"From {first:%Y-%m-%d} to {last:%Y-%m-%d}, the simulated price is {figures['mae']:,.2f} "
        f"{unit} from the real one on average. Its mean is {figures['simulated_mean']:,.2f}, "
        f"and the real mean is {figures['real_mean']:,.2f}."
    )
    title = f"{scenario.name}: simulated and real day-ahead prices"
    return write_page(file, title, lead, _sections(both, figures, unit))


def error_tables(figures: "pd.Series[float]") -> tuple[pd.DataFrame, pd.DataFrame]:
    names = {
        "mae": "Mean absolute error",
        "rmse": "Root mean square error",
        "bias": "Mean error, simulated less real",
        "correlation": "Correlation",
        "cycles": "Cycles compared",
    }
    errors = figures[list(names)].rename(names).round(3).to_frame("value")
    rows = {"mean": "Mean", "std": "Standard deviation", "negative_cycles": "Cycles below zero"}
    sides = {
        side: {name: figures[f"{side}_{key}"] for key, name in rows.items()} for side in _COLOURS
    }
    return errors.rename_axis("figure"), pd.DataFrame(sides).rename_axis("prices")


def _sections(both: pd.DataFrame, figures: "pd.Series[float]", unit: str) -> Iterator[Section]:
    times = pd.DatetimeIndex(both.index)
    yield "The figures", f"Errors and prices are in {unit}.", *error_tables(figures)
    if len(both) > _MOST_CYCLES:
        daily = both.groupby(times.strftime("%Y-%m-%d")).mean()
        yield "The mean price of each day", _lines(daily, Times(daily.index), "Day", unit)
    plot = _lines(both, Times(times.strftime("%Y-%m-%d %H:%M")), "Time", unit)
    if len(both) > _MOST_CYCLES:
        middle = times[len(times) // 2].normalize()
        fortnight = [f"{middle + pd.Timedelta(days=days):%Y-%m-%d}" for days in (-7, 7)]
        seen = both.loc[fortnight[0] : fortnight[1]]
        plot["layout"]["xaxis"]["range"] = fortnight
        plot["layout"]["yaxis"]["range"] = _span(seen)
        yield (
            "Each cycle of the middle fortnight",
            "Double-click the plot to see the whole run.",
            plot,
        )
    else:
        yield "The price of each cycle", plot
    ranked = both.apply(lambda prices: np.sort(prices)[::-1])
    shares = (np.arange(len(both)) + 0.5) * 100 / len(both)
    yield (
        "Duration curves: how often a price is passed",
        _lines(ranked, shares.round(3).tolist(), "Share of cycles, %", unit),
    )
    yield "Each cycle's simulated price against its real one", _scatter(both, unit)
    mean_day = both.groupby(times.hour + times.minute / 60).mean()
    yield "The mean day", _lines(mean_day, mean_day.index.tolist(), "Hour of the day", unit)


def _lines(frame: pd.DataFrame, x: list[float] | Times, x_title: str, unit: str) -> Figure:
    traces = (
        trace(name, x, frame[name].round(2), line={"color": own, "width": 1.5})
        for name, own in _COLOURS.items()
    )
    return figure(traces, x_title, unit)


def _span(both: pd.DataFrame) -> list[float]:
    low, high = float(both.min().min()), float(both.max().max())
    return [low - 0.05 * (high - low), high + 0.05 * (high - low)]


def _scatter(both: pd.DataFrame, unit: str) -> Figure:
    opacity = 0.25 if len(both) > _MOST_CYCLES else 0.7
    marker, ends = {"size": 4, "opacity": opacity, "color": _COLOURS["simulated"]}, _span(both)
    traces = [
        trace("a cycle", both["real"].tolist(), both["simulated"], mode="markers", marker=marker),
        trace("equal", ends, ends, line={"color": _COLOURS["real"], "dash": "dash", "width": 1}),
    ]
    return figure(traces, f"Real, {unit}", f"Simulated, {unit}", hovermode="closest")
