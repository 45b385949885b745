"""`gateclock report`: a run on one self-contained page."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gateclock.domain.logs import DAY_AHEAD
from gateclock.reports import plots
from gateclock.reports.commitment import commitment_sections
from gateclock.reports.curves import book_as_cleared, curves_of, technologies, without_units_out
from gateclock.reports.curves_plot import curves_plot
from gateclock.reports.figure import named
from gateclock.reports.lesson import review
from gateclock.reports.mix_plot import METERED, metered_mix, mix_plot
from gateclock.reports.page import Section, write_page
from gateclock.reports.story import clock_time, key_figures, size_of, story
from gateclock.reports.summary import Summary, beyond_limits_note, late_results_note, summarise
from gateclock.reports.time_axis import TimeAxis
from gateclock.runs.folder import RunFolder
from gateclock.runs.frames import to_frame
from gateclock.runs.incident_log import loss_warnings
from gateclock.runs.restore import RestoredDay

_MARKET = {
    "prices": "Day-ahead and balancing prices",
    "mix": "Generation by technology, as metered",
    "grid": "The grid, when its limits mattered most",
    "flows": "Day-ahead flows between zones",
    "traded": "Traded after the day-ahead auction",
    "markets": "Energy prices by market",
    "reserve": "Reserve prices",
}
_MONEY = ["revenue", "cost", "profit"]
_MOST_ROUNDS = 10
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
    scenario, tables = run.scenario, summary.tables
    if losses := loss_warnings(run, summary.incidents):
        yield "Accepted bids may be lost", *losses
    yield "What happened", " ".join(story(scenario, summary)), key_figures(scenario, summary)
    if note := beyond_limits_note(scenario, tables):
        yield "Prices beyond the floor or the cap", note
    if scenario.rounds and scenario.outsiders:
        yield from _game(run, summary)
    axis = TimeAxis(scenario, len(run.days))
    mix = metered_mix(scenario, (run.read_day(day, "readings", METERED) for day in run.days))
    figures = plots.market_plots(scenario, axis, tables) | {"mix": mix_plot(axis, mix, summary.out)}
    yield from named(figures, _MARKET)
    if scenario.is_central:
        yield from commitment_sections(run, summary, axis)
    yield from _peak_curves(run, tables)
    yield from named(plots.timing_plots(tables["gates"]), _TIMING)
    yield from _tables(run, summary)


def _tables(run: RunFolder, summary: Summary) -> Iterator[Section]:
    tables, currency = summary.tables, run.scenario.currency
    yield f"Day-ahead prices, {currency}/MWh", summary.prices
    if len(summary.markets):
        yield f"Other markets, {currency}", summary.markets
    if len(summary.limits):
        yield f"Limits that bind, {currency}/MWh", summary.limits
    if len(summary.congestion):
        yield "Links", summary.congestion
    if len(summary.searches):
        yield "Block and complex orders", summary.searches, tables["orders"]
    if len(tables["outages"]):
        outages = tables["outages"].drop(columns="day").drop_duplicates()
        yield "Outages that the operator caused", outages
    yield "Imbalance", summary.imbalance
    if len(late := tables["late_results"]):
        yield "Late results", late_results_note(late), late.drop(columns="start")
    size, money = _money_unit(summary.by_type[_MONEY], currency)
    by_type, by_unit = (
        table.assign(**{name: (table[name] / size).round(2) for name in _MONEY})
        for table in (summary.by_type, summary.by_unit)
    )
    yield (
        f"Economics, {money}",
        "Profit is revenue less production cost. The capture price is the day-ahead price, or a "
        f"pool's SMP, weighted by metered energy, in {currency}/MWh. For a store, it is weighted "
        "by what that gave.",
        by_type,
        by_unit,
    )
    amounts = summary.payments.astype(float) / 10**run.scenario.decimals
    amounts.insert(0, "total", amounts.sum(axis=1))
    size, money = _money_unit(amounts, currency)
    yield f"Ledger by account and kind, {money}", "Positive receives.", (amounts / size).round(2)
    if summary.incidents:
        yield "Incidents", to_frame(run.read("incidents", ["time", "kind", "detail"]))
    yield "Gates", summary.gates.dropna(axis=1, how="all")


def _money_unit(amounts: pd.DataFrame, currency: str) -> tuple[float, str]:
    size, name = size_of(amounts.abs().max().max())
    return size, f"{name} {currency}".strip()


def _game(run: RunFolder, summary: Summary) -> Iterator[Section]:
    scenario, market = run.scenario, run.timetable.markets[DAY_AHEAD]
    by_round = summary.teams.set_axis([f"round {n + 1}" for n in range(len(run.days))], axis=1)
    bids = to_frame(run.read("bids", ["unit", "status"])).query("status != 'standing'")["unit"]
    played = {
        scenario.units[unit].participant or unit for unit in set(bids) if unit in scenario.units
    }
    standings = by_round.assign(in_all=by_round.sum(axis=1)).round()
    standings = standings.sort_values("in_all", ascending=False).rename_axis("team")
    yield (
        f"Final standings, profit in {scenario.currency}",
        standings.rename(index=lambda team: team if team in played else f"{team} (sent no bid)"),
    )
    for day in run.days[:_MOST_ROUNDS]:
        gate, restored = run.timetable.gate(DAY_AHEAD, day.index), RestoredDay(run, day)
        [result], arrivals = restored.results()[DAY_AHEAD], restored.arrivals[gate.auction]
        found = review(market, gate, arrivals, result, restored.incidents())
        start = scenario.calendar.local(scenario.calendar.cycles_of(day)[found.period - 1].start_us)
        title = f"Round {day.index + 1}: the merit order by team at {start:%H:%M}"
        yield title, found.verdict, found.merit_order, found.teams


def _peak_curves(run: RunFolder, tables: dict[str, pd.DataFrame]) -> Iterator[Section]:
    scenario = run.scenario
    for peak in tables["prices"].dropna().nlargest(1, "price").to_dict("records"):
        day = scenario.calendar.days[(peak["day"] - scenario.start).days]
        gate, market = run.timetable.gate(DAY_AHEAD, day.index), run.timetable.markets[DAY_AHEAD]
        restored = RestoredDay(run, day)
        result = restored.day_ahead()
        book = book_as_cleared(scenario, gate, restored.arrivals[gate.auction], result)
        book = without_units_out(market, gate, book, restored.incidents())
        groups = technologies(scenario)
        found = curves_of(market, gate, book, result, peak["period"], peak["zone"], groups=groups)
        where = f"{peak['zone']}, at {clock_time(peak['start'])}"
        yield f"Supply and demand at the highest price: {where}", curves_plot(market, found)
