"""The flows on the lines, which follow from the units' positions."""

from collections.abc import Iterable

import pandas as pd

from gateclock.domain.book import Ints
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.results import Flow
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.restore import RestoredDay
from gateclock.runs.tables.kinds import POWER, TEXT
from gateclock.runs.tables.table import DAY, PERIOD, Column

COLUMNS = [
    DAY,
    PERIOD,
    Column("line", TEXT, "The line's name"),
    Column("from", TEXT, "The node at its start"),
    Column("to", TEXT, "The node at its end"),
    Column("day_ahead_mw", POWER, "The flow after the day-ahead auction"),
    Column("mw", POWER, "The flow after the last market before balancing"),
    Column("limit_mw", POWER, "The line's limit, if it has one"),
]


def line_flows(run: RecordedRun) -> pd.DataFrame:
    scenario, rows = run.scenario, []

    def flows_mw(sold_kw: Ints, on_links: Iterable[Flow]) -> list[float]:
        grid = run.timetable.markets[DAY_AHEAD].grid
        return list((grid.power.flows_kw(grid.at_nodes(sold_kw, on_links)) / KW_PER_MW).tolist())

    if scenario.lines:
        for day in run.days:
            trading = RestoredDay(run, day).trading(with_balancing=False)
            day_ahead = trading.day_ahead(day.index)
            for offset, cycle in enumerate(day.cycles):
                first = flows_mw(day_ahead.award_kw[offset], day_ahead.flows(scenario, offset))
                last = flows_mw(trading.position(cycle).energy_kw, trading.flows(cycle))
                for line, *mw in zip(scenario.lines, first, last, strict=True):
                    ends = (line.name, line.source, line.target)
                    rows.append((day.date, offset + 1, *ends, *mw, line.mw))
    table = pd.DataFrame(rows, columns=[column.name for column in COLUMNS])
    return table.astype({"limit_mw": float})
