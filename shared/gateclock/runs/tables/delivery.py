"""The tables of delivery: balancing and the meters."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from gateclock.domain.book import Flags, Ints
from gateclock.domain.logs import BALANCING, READINGS, TELEMETRY
from gateclock.domain.results import LIMITS
from gateclock.domain.state import LONG_AGO
from gateclock.domain.units import UNLIMITED_KW
from gateclock.engine.record import DayRecord
from gateclock.engine.timetable import Timetable
from gateclock.runs.tables.kinds import (
    DATE,
    ENERGY,
    POWER,
    PRICE,
    TEXT,
    UNIT,
    WHOLE,
    ZONE,
    Coded,
    WithGaps,
)
from gateclock.runs.tables.table import CYCLE, Column, Rows, Table, joined, listed
from gateclock.settlement.ledger import correctable

_LIMIT_NAMES = pa.array([name or None for name in LIMITS], pa.string())


def _zones(timetable: Timetable, record: DayRecord) -> Rows:
    zones, results = len(timetable.scenario.zones), record.results[BALANCING]
    offset, zone = np.indices((len(results), zones)).reshape(2, -1)
    return Rows(cycle=record.day.cycles.start + offset, zone=zone, results=results)


def _by_zone(rows: Rows, field: str) -> list[int | None]:
    unknown = [None] * len(rows.scenario.zones)
    return [value for result in rows.results for value in getattr(result, field) or unknown]


BALANCING_ZONES = Table(
    "balancing",
    "Each zone's imbalance and balancing price.",
    [
        *CYCLE,
        Column("zone", ZONE, "The bidding zone"),
        Column(
            "imbalance_mw",
            POWER,
            "The sum of its units' deviations. Positive is long",
            lambda rows: _by_zone(rows, "imbalance_kw"),
        ),
        Column("price", PRICE, "The balancing price", lambda rows: _by_zone(rows, "price")),
        Column(
            "unmet_mw",
            POWER,
            "What the offers did not cover",
            lambda rows: _by_zone(rows, "unmet_kw"),
        ),
        Column(
            "direction",
            WHOLE,
            "Where balancing is coupled: -1 if the zone's area is short, 1 if it is long, else 0",
            lambda rows: _by_zone(rows, "direction"),
            added=2,
        ),
    ],
    _zones,
    lambda _: [BALANCING],
)


def _activations(timetable: Timetable, record: DayRecord) -> Rows:
    members, results = timetable.scenario.members, record.results[BALANCING]
    rows = [
        (cycle, members[move.unit].zone, move)
        for cycle, result in zip(record.day.cycles, results, strict=False)
        for move in result.activations
    ]
    return listed("cycle zone move", rows)


ACTIVATIONS = Table(
    "activations",
    "The balancing offers that were taken.",
    [
        *CYCLE,
        Column("zone", ZONE, "The unit's zone"),
        Column("unit", TEXT, "The unit that offered", "move.unit"),
        Column("mw", POWER, "How far it was moved. Up is positive", "move.kw"),
        Column("offer_price", PRICE, "The price that it asked", "move.price"),
    ],
    _activations,
    lambda _: [BALANCING],
)


def _meters(timetable: Timetable, record: DayRecord) -> Rows:
    readings = record.results[READINGS]
    telemetry = record.results[TELEMETRY][: len(readings)]
    offset, unit = np.indices((len(readings), len(timetable.scenario.fleet))).reshape(2, -1)
    cycle = record.day.cycles.start + offset
    return Rows(cycle=cycle, offset=offset, unit=unit, telemetry=telemetry, readings=readings)


def _by_unit(results: list[Any], field: str) -> Ints:
    numbers: Ints = joined([getattr(result, field) for result in results])
    return numbers


def _deviation_kw(rows: Rows) -> WithGaps:
    came = np.array([telemetry.came for telemetry in rows.telemetry], dtype=bool)
    return WithGaps(_by_unit(rows.telemetry, "deviation_kw"), ~came[rows.offset])


def _limit_kw(rows: Rows, field: str) -> WithGaps:
    kw = _by_unit(rows.telemetry, field)
    return WithGaps(kw, np.abs(kw) > UNLIMITED_KW // 2)


def _of_state(rows: Rows, field: str, units: Flags) -> WithGaps:
    """It is empty for the other units, and where the readings were declared missing."""
    states, zeros = [readings.state for readings in rows.readings], rows.scenario.fleet.zeros
    came = np.array([state is not None for state in states], dtype=bool)
    numbers = joined([zeros if state is None else getattr(state, field) for state in states])
    return WithGaps(numbers, ~(came[rows.offset] & units[rows.unit]))


def _state_minutes(rows: Rows) -> WithGaps:
    minutes, empty = _of_state(rows, "minutes", rows.scenario.fleet.has_plant_state)
    return WithGaps(minutes, empty | (minutes == LONG_AGO))


def _unless_zero(numbers: Ints) -> WithGaps:
    return WithGaps(numbers, numbers == 0)


METER_READINGS = Table(
    "readings",
    "Each unit's telemetry and meter reading. A cell is empty where nothing came on time.",
    [
        *CYCLE,
        Column("unit", UNIT, "The unit"),
        Column(
            "deviation_mw", POWER, "Its output before balancing, less its position", _deviation_kw
        ),
        Column(
            "metered_mw",
            POWER,
            "Its reading. Consuming is negative",
            lambda rows: WithGaps(
                _by_unit(rows.readings, "kw"), _by_unit(rows.readings, "came") == 0
            ),
        ),
        Column(
            "available_mw",
            POWER,
            "The most that it could produce or consume. It is empty if nothing limits that",
            lambda rows: _limit_kw(rows, "available_kw"),
            added=2,
        ),
        Column(
            "charge_mwh",
            ENERGY,
            "A store's or reservoir's charge at the cycle's end",
            lambda rows: _of_state(rows, "charge", rows.scenario.fleet.has_charge),
            added=2,
        ),
        Column(
            "up_mw",
            POWER,
            "How far it could move up in balancing",
            lambda rows: _limit_kw(rows, "up_kw"),
            added=2,
        ),
        Column(
            "down_mw",
            POWER,
            "How far it could move down in balancing",
            lambda rows: _limit_kw(rows, "down_kw"),
            added=2,
        ),
        Column(
            "shed_mw",
            POWER,
            "The load that was [shed](market-rules.md#the-physical-world), if any",
            lambda rows: _unless_zero(_by_unit(rows.telemetry, "shed_kw")),
            added=2,
        ),
        Column(
            "limit",
            TEXT,
            "What [held it back](plants.md#the-meter) from its position or its weather, if "
            "anything: `outage`, or one of its keys",
            lambda rows: Coded(_LIMIT_NAMES, _by_unit(rows.telemetry, "limit")),
            added=3,
        ),
        Column(
            "lowest_mw",
            POWER,
            "The lowest position that it could have followed",
            lambda rows: _limit_kw(rows, "lowest_kw"),
            added=3,
        ),
        Column(
            "highest_mw",
            POWER,
            "The highest one",
            lambda rows: _limit_kw(rows, "highest_kw"),
            added=3,
        ),
        Column(
            "output_mw",
            POWER,
            "For a unit with ramps or starts: its true output, even if the reading is late",
            lambda rows: _of_state(rows, "output_kw", rows.scenario.fleet.has_plant_state),
            added=3,
        ),
        Column(
            "minutes_on_or_off",
            WHOLE,
            "For how long that unit has been as it is. It is empty if since before the run",
            _state_minutes,
            added=3,
        ),
    ],
    _meters,
    lambda _: [TELEMETRY, READINGS],
)


def _late_readings(timetable: Timetable, record: DayRecord) -> Rows:
    scenario = timetable.scenario

    def rows() -> Iterator[tuple[Any, ...]]:
        for index, readings in enumerate(record.results[READINGS], record.day.cycles.start):
            for revision in readings.late:
                came = scenario.calendar.cycle(index)
                status = "used" if correctable(scenario, revision.cycle, came) else "refused"
                yield revision.cycle, revision, status, came

    return listed("cycle revision status came", rows())


LATE_READINGS = Table(
    "late_readings",
    "The readings that came after their own cycle.",
    [
        *CYCLE,
        Column("unit", TEXT, "The unit", "revision.unit"),
        Column("metered_mw", POWER, "Its reading", "revision.kw"),
        Column("status", TEXT, "`used`, or `refused` if it came over `correction_days` late"),
        Column("came_day", DATE, "The day on which it came", "came.day.index"),
        Column("came_period", WHOLE, "The period with which it came", "came.period"),
    ],
    _late_readings,
    lambda _: [READINGS],
)
