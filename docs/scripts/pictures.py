"""Makes the manual's pictures from real runs. It needs Chromium.

make pictures ARGS="timeline grid"
make pictures ARGS="--year RUN --prices published-prices.csv"
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
import plotly.graph_objects as go
from playwright.sync_api import Page, expect, sync_playwright

import gateclock
from gateclock.engine.timetable import Timetable
from gateclock.loading import load_scenario
from gateclock.reports.figure import INK, TECHNOLOGIES

PICTURES = Path(__file__).parents[1] / "pictures"
GATECLOCK = Path(sys.executable).with_name("gateclock")
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#aab4be"
WIDTH = 900
LANES = {
    "reserve": "Reserve",
    "day_ahead": "Day-ahead auction",
    "ida1": "Intraday auction 1",
    "ida2": "Intraday auction 2",
    "ida3": "Intraday auction 3",
    "xbid": "Continuous trading",
    "balancing": "Balancing",
}


def show(page: Page, figure: Any, title: str, height: int) -> None:
    figure.update_layout(
        template="simple_white",
        title={"text": title, "x": 0.02, "font": {"size": 18}},
        font={"family": "system-ui, sans-serif", "size": 14, "color": INK},
        margin={"t": 80, "r": 25, "b": 50, "l": 25},
        legend={"orientation": "h", "y": 1, "yanchor": "bottom", "x": 0, "traceorder": "normal"},
        width=WIDTH,
        height=height,
    )
    page.set_viewport_size({"width": WIDTH, "height": height})
    chart = figure.to_html(full_html=False, config={"staticPlot": True})
    page.set_content(f"<body style='margin: 0'>{chart}</body>")
    page.wait_for_selector(".gtitle")


def timeline(page: Page) -> None:
    scenario = load_scenario(Path("europe")).scenario
    day, zone = scenario.calendar.days[0], ZoneInfo(scenario.timezone)
    gates = Timetable(scenario).gates_of(day)
    hours = pd.DataFrame(
        [(gate.market, gate.opens_us, gate.closes_us) for gate in gates],
        columns=["market", "opens", "closes"],
    ).set_index("market")
    hours = (hours - day.start_us) / 3.6e9
    spans = hours.groupby("market").agg({"opens": "min", "closes": "max"}).loc[list(LANES)]
    figure = go.Figure()
    figure.add_bar(
        y=list(LANES.values()),
        base=spans.opens,
        x=spans.closes - spans.opens,
        orientation="h",
        width=0.5,
        marker={"color": "#8fd0f5", "line_width": 0},
        name="Bids are taken",
    )
    figure.add_scatter(
        x=hours.closes,
        y=hours.index.map(LANES),
        mode="markers",
        marker={"symbol": "line-ns", "size": 15, "line": {"width": 1.2, "color": INK}},
        name="A gate closes",
    )
    figure.add_vrect(x0=0, x1=24, fillcolor="#f2f5f8", opacity=1, layer="below", line_width=0)
    for hour, text in ((-6, "The day before"), (12, "The delivery day")):
        figure.add_annotation(x=hour, y=0, text=f"<b>{text}</b>", showarrow=False)
    ticks = range(-18, 25, 6)
    clock = [datetime.fromtimestamp(day.start_us / 1e6 + 3600 * hour, zone) for hour in ticks]
    figure.update_xaxes(
        tickvals=list(ticks), ticktext=[f"{time:%H:%M}" for time in clock], range=[-18, 24]
    )
    figure.update_yaxes(autorange="reversed", ticks="")
    show(page, figure, "When one day's power is traded, in the scenario <i>europe</i>", 400)


def merit_order(page: Page) -> None:
    """With a link that never fills, the two zones of `starter` are one market."""
    period, wide = 19, [{"from": "north", "to": "south", "mw": 1000}]
    run = gateclock.simulate("starter", days=1, set={"links": wide})
    sent = run.bids.query("status == 'used' and auction.str.startswith('da-')")
    offers = sorted(
        (price, mw, bid["unit"])
        for bid in map(json.loads, sent.bid)
        for number, price, mw in bid["sell"]
        if number == period
    )
    [price] = set(run.prices[run.prices.period == period].price)
    demand = run.awards[(run.awards.period == period) & (run.awards.side == "buy")].mw.sum()
    types, figure, start = run.units.set_index("unit").type, go.Figure(), 0.0
    for asked, mw, unit in offers:
        figure.add_bar(
            x=[start + mw / 2],
            base=-2,
            y=[asked + 2],
            width=mw,
            marker={"color": TECHNOLOGIES[types[unit]], "line_color": "white"},
            name=unit,
            showlegend=unit not in {trace.name for trace in figure.data},
        )
        start += mw
    top = 1.2 * offers[-1][0]
    figure.add_scatter(
        x=[demand, demand, 0],
        y=[top, price, price],
        mode="lines+markers",
        marker={"size": [0, 12, 0], "opacity": 1},
        line={"color": INK, "dash": "dash"},
        showlegend=False,
    )
    label = partial(figure.add_annotation, showarrow=False)
    label(x=demand, y=0.95 * top, text=f"Demand: {demand:.0f} MW", xanchor="right", xshift=-6)
    label(x=10, y=price, text=f"Price: {price:.0f} EUR/MWh", xanchor="left", yshift=14)
    figure.update_layout(barmode="overlay")
    figure.update_xaxes(title="MW offered, cheapest first", range=[0, start])
    figure.update_yaxes(title="EUR/MWh", range=[-2, top])
    show(page, figure, "A merit order: the last offer that is needed sets the price", 440)


def grid(page: Page) -> None:
    units = {"west": "coal", "east": "gas", "city": "load"}
    nodal: dict[str, Any] = {"nodes": [], "markets": {}, "zones": list(units)}
    nodal |= {f"units.{unit}.zone": node for node, unit in units.items()}
    run = gateclock.simulate("grid", set=nodal)
    prices = run.prices.query("period == 12").set_index("zone").price
    awards = run.awards.query("period == 12").groupby("unit").mw.sum()
    places = {"west": -3 + 2j, "east": 3 + 2j, "city": 0j}
    figure = go.Figure()
    for line in run.line_flows.query("period == 12").to_dict("records"):
        start, end = (places[line[key]] for key in ("from", "to")[:: 1 if line["mw"] > 0 else -1])
        is_full, middle = abs(line["mw"]) >= line["limit_mw"], (start + end) / 2
        colour, gap = ORANGE if is_full else GREY, 0.62 * (end - start) / abs(end - start)
        tail, head = start + gap, end - gap
        figure.add_annotation(
            {"x": head.real, "y": head.imag, "ax": tail.real, "ay": tail.imag},
            axref="x",
            ayref="y",
            arrowhead=2,
            arrowsize=0.8,
            arrowwidth=5,
            arrowcolor=colour,
            text="",
        )
        text = f"{abs(line['mw']):.0f} of {line['limit_mw']:.0f} MW{': full' if is_full else ''}"
        figure.add_annotation(
            x=middle.real, y=middle.imag, text=text, showarrow=False, bgcolor="white", borderpad=4
        )
    for node, place in places.items():
        figure.add_scatter(
            x=[place.real],
            y=[place.imag],
            mode="markers+text",
            marker={"size": 105, "color": "#e3f2fc", "line": {"color": BLUE, "width": 2}},
            text=f"{node}<br><b>{prices[node]:.0f}</b> a MWh",
            showlegend=False,
        )
        verb, shift = ("takes", -68) if node == "city" else ("gives", 68)
        text = f"The {units[node]}{'' if node == 'city' else ' plant'} {verb}"
        text += f" {awards[units[node]]:.0f} MW"
        figure.add_annotation(x=place.real, y=place.imag, yshift=shift, text=text, showarrow=False)
    figure.update_xaxes(visible=False, range=[-4.25, 4.25])
    figure.update_yaxes(visible=False, range=[-0.8, 2.8])
    show(page, figure, "One full line gives each node a price of its own", 490)


def german_year(page: Page, year: Path, prices: Path) -> None:
    simulated = gateclock.open_run(year).prices.set_index("start").price.tz_localize(None)
    real = pd.read_csv(prices, index_col=0, parse_dates=True).iloc[:, 0]
    figure = go.Figure()
    for name, series, colour in (("Real", real, "#3b3b3b"), ("Simulated", simulated, BLUE)):
        daily = series.resample("D").mean()
        width = 1 if name == "Real" else 2
        figure.add_scatter(x=daily.index, y=daily, name=name, line_color=colour, line_width=width)
    figure.update_xaxes(dtick="M1", tickformat="%b", ticklabelmode="period")
    figure.update_yaxes(title="EUR/MWh", zeroline=True, zerolinecolor=GREY)
    show(page, figure, "Germany's day-ahead price in 2019: the mean of each day", 420)


def soak_report(page: Page) -> None:
    flags = "--participants 50 --senders 1 --duration 15 --gate-every 0.5"
    with TemporaryDirectory() as folder:
        out = Path(folder, "soak")
        subprocess.run([GATECLOCK, "soak", *flags.split(), "--out", out], check=True)
        page.set_viewport_size({"width": WIDTH, "height": 900})
        page.goto((out / "report.html").as_uri())
        page.wait_for_selector(".main-svg")
        last = page.locator("section", has_text="Latency, ms").first.bounding_box()
        assert last
        page.set_viewport_size({"width": WIDTH, "height": round(last["y"] + last["height"]) + 10})


def control_room(page: Page) -> None:
    with TemporaryDirectory() as folder:
        out = Path(folder, "run")
        command = [str(GATECLOCK), "run", "europe", "--days", "2", "--out", str(out)]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as process:
            try:
                lines = (re.search(r"Control room.*?(http\S+)", x) for x in process.stdout or ())
                page.set_viewport_size({"width": 1360, "height": 1060})
                page.goto(next(filter(None, lines))[1])
                for time in ("^2[0-3]:", "^(09|1[01]):"):
                    expect(page.locator("#time")).to_have_text(re.compile(time), timeout=90_000)
                subprocess.run([GATECLOCK, "speed", out, "60"], check=True)
                page.wait_for_timeout(4000)
                page.screenshot(path=PICTURES / "control-room.png")
            finally:
                process.terminate()
                process.communicate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the pictures to make; by default all")
    parser.add_argument("--year", type=Path, help="the run folder that docs/real-year.md makes")
    parser.add_argument("--prices", type=Path, help="that year's real prices, as CSV")
    given = parser.parse_args()
    makers: dict[str, Callable[[Page], None]] = {
        "timeline": timeline,
        "merit-order": merit_order,
        "grid": grid,
        "soak-report": soak_report,
        "control-room": control_room,
    }
    if given.year and given.prices:
        makers["german-year"] = partial(german_year, year=given.year, prices=given.prices)
    if unknown := set(given.names) - set(makers):
        known = f"{', '.join(makers)}; german-year needs --year and --prices"
        parser.error(f"cannot make {', '.join(sorted(unknown))}. Use {known}")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        ) as browser,
    ):
        for name in given.names or makers:
            is_page = name in ("soak-report", "control-room")
            page = browser.new_page(device_scale_factor=1 if is_page else 1.5)
            makers[name](page)
            if name != "control-room":  # It is taken while its run still lives.
                page.screenshot(path=PICTURES / f"{name}.png")
            page.close()


if __name__ == "__main__":
    main()
