"""The units' positions from a run's tables, and the flows on the lines that they cause."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.book import Floats
from gateclock.domain.calendar import Day
from gateclock.domain.gate import RESERVE_DOWN, RESERVE_UP
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.money import KW_PER_MW, to_kw
from gateclock.domain.results import Flow
from gateclock.runs.recorded import RecordedRun

_COLUMNS = ["day", "period", "line", "from", "to", "day_ahead_mw", "mw", "limit_mw"]


def position_mw(run: RecordedRun, day: Day, tables: Iterable[str]) -> Floats:
    """[period, unit]: the sum of some of awards, trades and activations."""
    names = pa.array(list(run.scenario.units))
    total_mw = np.zeros((len(day.cycles), len(names)))
    for name in tables:
        table = run.read_day(day, name)
        if name == "trades":
            table = table.filter(~pc.field("product").isin([RESERVE_UP, RESERVE_DOWN]))
        sign = np.where(table["side"].to_numpy() == "buy", -1, 1) if name == "awards" else 1
        cells = table["period"].to_numpy() - 1, pc.index_in(table["unit"], names).to_numpy()
        np.add.at(total_mw, cells, sign * table["mw"].to_numpy())
    return total_mw


def line_flows(run: RecordedRun) -> pd.DataFrame:
    """After the day-ahead auction, and after the last market before balancing."""
    rows, listed = [], pa.array(list(run.scenario.markets), pa.string())
    for day in run.days if run.scenario.lines else ():
        links = run.read_day(day, "flows").filter(pc.field("line").is_null()).to_pylist()
        later = (
            run.read_day(day, "market_flows").filter(pc.field("market").isin(listed)).to_pylist()
        )
        first = _flows_mw(run, position_mw(run, day, ["awards"]), links)
        last = _flows_mw(run, position_mw(run, day, ["awards", "trades"]), links + later)
        for period, by_line in enumerate(zip(first, last, strict=True), 1):
            for line, *mw in zip(run.scenario.lines, *by_line, strict=True):
                rows.append((day.date, period, line.name, line.source, line.target, *mw, line.mw))
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"limit_mw": float})


def _flows_mw(run: RecordedRun, sold_mw: Floats, links: list[dict[str, Any]]) -> list[list[float]]:
    network, zone = run.timetable.markets[DAY_AHEAD].grid, run.scenario.zone_numbers
    on_links: list[list[Flow]] = [[] for _ in sold_mw]
    for row in links:
        on_links[row["period"] - 1].append(
            Flow(zone[row["from"]], zone[row["to"]], to_kw(row["mw"]))
        )
    sold_kw = (
        dict(zip(run.scenario.units, map(to_kw, own), strict=True)) for own in sold_mw.tolist()
    )
    injections = map(network.at_nodes, sold_kw, on_links)
    return [(network.power.flows_kw(kw) / KW_PER_MW).tolist() for kw in injections]
