"""The tables of central commitment."""

import numpy as np

from gateclock.domain.commitment import Commitment
from gateclock.domain.logs import DAY_AHEAD
from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.runs.tables.kinds import FLAG, MONEY, POWER, PRICE, UNIT, WHOLE, WithGaps, in_unit
from gateclock.runs.tables.table import CYCLE, DAY, Column, Rows, Table


def _is_central(timetable: Timetable) -> bool:
    return timetable.scenario.is_central


def _commitment(timetable: Timetable, record: DayRecord) -> Rows:
    [result] = record.results[DAY_AHEAD]
    found: Commitment = result.commitment
    cells = np.broadcast_to(timetable.scenario.fleet.is_generator, found.on.shape)
    offset, unit = cells.nonzero()
    return Rows(
        cycle=record.day.cycles.start + offset,
        unit=unit,
        on=found.on[cells],
        mw=result.award_kw[cells],
        reserve_mw=found.reserve_kw[cells],
        reserve_price=found.reserve_price[offset],
        offered_cost=WithGaps(found.cost[cells], ~found.counts[cells]),
    )


COMMITMENT = Table(
    "commitment",
    "Under [central commitment](commitment.md), each plant's schedule.",
    [
        *CYCLE,
        Column("unit", UNIT, "The plant"),
        Column("on", FLAG, "Whether it is on"),
        Column("mw", POWER, "Its award"),
        Column("reserve_mw", POWER, "The reserve that it holds"),
        Column("reserve_price", in_unit(PRICE, "currency/MW/h"), "The price of that reserve"),
        Column(
            "offered_cost",
            MONEY,
            "What the cycle costs by its offer, with any start, as make-whole counts it. It is "
            "empty while the plant must run",
        ),
    ],
    _commitment,
    lambda _: [DAY_AHEAD],
    added=3,
    stored=_is_central,
)


def _look_ahead(_: Timetable, record: DayRecord) -> Rows:
    [result] = record.results[DAY_AHEAD]
    offset, unit = result.commitment.ahead.nonzero()
    return Rows(cycle=[record.day.cycles.start] * len(unit), next_period=offset + 1, unit=unit)


LOOK_AHEAD = Table(
    "look_ahead",
    "Under central commitment, the plants that a day's auction expected to be on the day after.",
    [
        DAY,
        Column("next_period", WHOLE, "A period of the day after"),
        Column("unit", UNIT, "A plant that is on then"),
    ],
    _look_ahead,
    lambda _: [DAY_AHEAD],
    added=3,
    stored=_is_central,
)
