"""`gateclock report`: a run on one self-contained page."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import pandas as pd

from gateclock.domain.logs import DAY_AHEAD
from gateclock.reports import plots
from gateclock.reports.curves import book_as_cleared, curves_of, without_units_out
from gateclock.reports.figure import named
from gateclock.reports.page import Section, write_page
from gateclock.reports.summary import Summary, beyond_limits_note, late_results_note, summarise
from gateclock.runs.folder import RunFolder
from gateclock.runs.frames import to_frame
from gateclock.runs.incident_log import loss_warnings
from gateclock.runs.restore import RestoredDay

_MARKET = {
    "prices": "Zonal prices",
    "grid": "The grid",
    "mix": "Generation mix",
    "flows": "Flows and congestion",
    "traded": "Traded after the day-ahead auction",
    "markets": "Energy prices by market",
    "reserve": "Reserve prices",
}
_TIMING = {"lag": "Gate lag", "publish": "Time to publish"}


def write_report(run: RunFolder, file: Path, summary: Summary | None = None) -> Path:
    scenario, days = run.scenario, run.days
    span = f"{days[0].date} to {days[-1].date}" if len(days) > 1 else days[0].date
    return write_page(
        file,
        f"{scenario.name}, {span}",
        scenario.description,
        _sections(run, summary or summarise(run)),
    )


def _sections(run: RunFolder, summary: Summary) -> Iterator[Section]:
    awards = (run.read_day(day, "awards", ["start", "unit", "side", "mw"]) for day in run.days)
    tables = summary.tables | {"mix": plots.mix_table(run.scenario, awards)}
    currency = run.scenario.currency
    if losses := loss_warnings(run, summary.incidents):
        yield "Accepted bids may be lost", *losses
    yield f"Day-ahead prices, {currency}/MWh", summary.prices
    if note := beyond_limits_note(run.scenario, summary.tables):
        yield "Prices beyond the floor or the cap", note
    yield from named(plots.market_plots(run.scenario, tables), _MARKET)
    if len(summary.markets):
        yield f"Other markets, {currency}", summary.markets
    if len(summary.limits):
        yield f"Limits that bind, {currency}/MWh", summary.limits
    if len(summary.congestion):
        yield "Links", summary.congestion
    yield from _peak_curves(run, tables)
    if len(summary.searches):
        yield "Block and complex orders", summary.searches, tables["orders"]
    if len(tables["outages"]):
        yield "Outages that the operator caused", tables["outages"].drop(columns="day")
    yield "Imbalance", summary.imbalance
    if len(late := tables["late_results"]):
        yield "Late results", late_results_note(late), late.drop(columns="start")
    yield (
        f"Economics, {currency}",
        "Profit is revenue less production cost. The capture price is the day-ahead price, or a "
        "pool's SMP, weighted by metered energy. For a store, it is weighted by what that gave.",
        summary.system,
        summary.by_type,
        summary.by_unit,
    )
    minor = summary.payments.assign(total=summary.payments.sum(axis=1))
    amounts = minor.map(lambda amount: float(Decimal(int(amount)).scaleb(-run.scenario.decimals)))
    yield f"Ledger by account and kind, {currency}", "Positive receives.", amounts
    if summary.incidents:
        yield "Incidents", to_frame(run.read("incidents", ["time", "kind", "detail"]))
    yield "Gates", summary.gates
    yield from named(plots.timing_plots(tables["gates"]), _TIMING)


def _peak_curves(run: RunFolder, tables: dict[str, pd.DataFrame]) -> Iterator[Section]:
    scenario = run.scenario
    for peak in tables["prices"].dropna().nlargest(1, "price").to_dict("records"):
        day = scenario.calendar.days[(peak["day"] - scenario.start).days]
        gate, market = run.timetable.gate(DAY_AHEAD, day.index), run.timetable.markets[DAY_AHEAD]
        restored = RestoredDay(run, day)
        result = restored.day_ahead()
        book = book_as_cleared(scenario, gate, restored.arrivals[gate.auction], result)
        book = without_units_out(market, gate, book, restored.incidents())
        found = curves_of(market, gate, book, result, peak["period"], peak["zone"])
        where = f"{peak['zone']}, {day.date}, period {peak['period']}"
        yield (
            f"Supply and demand at the highest price: {where}",
            plots.curves_plot(market, found),
        )
