"""The flows on the lines, which follow from the units' positions and meters."""

import pandas as pd

from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.money import KW_PER_MW, all_to_kw
from gateclock.economics.energy import settled_mw, used_late_readings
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
    Column("metered_mw", POWER, "The flow by the meters, after balancing"),
]


def line_flows(run: RecordedRun) -> pd.DataFrame:
    scenario, rows = run.scenario, []
    for day, late in (
        zip(run.days, used_late_readings(run).values(), strict=True) if scenario.lines else ()
    ):
        grid, restored = run.timetable.markets[DAY_AHEAD].grid, RestoredDay(run, day)
        traded, balanced = (restored.trading(with_balancing=both) for both in (False, True))
        day_ahead, metered_kw = traded.day_ahead(day.index), all_to_kw(settled_mw(run, day, late))
        for offset, cycle in enumerate(day.cycles):
            sold_kw = traded.position(cycle).energy_kw
            injections_kw = (
                grid.at_nodes(day_ahead.award_kw[offset], day_ahead.flows(scenario, offset)),
                grid.at_nodes(sold_kw, traded.flows(cycle)),
                grid.metered(metered_kw[offset], sold_kw, balanced.flows(cycle)),
            )
            flows_mw = ((grid.power.flows_kw(kw) / KW_PER_MW).tolist() for kw in injections_kw)
            for line, first, last, metered in zip(scenario.lines, *flows_mw, strict=True):
                ends = (line.name, line.source, line.target)
                rows.append((day.date, offset + 1, *ends, first, last, line.mw, metered))
    table = pd.DataFrame(rows, columns=[column.name for column in COLUMNS])
    return table.astype({"limit_mw": float})
