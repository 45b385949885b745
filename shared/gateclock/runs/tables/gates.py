"""The tables of what came to the gates, and of what happened to a live run."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gateclock.domain.incident_log import KINDS
from gateclock.engine.record import DayRecord, GateTiming
from gateclock.engine.timetable import Timetable
from gateclock.runs.tables.kinds import BYTES, DURATION, NUMBER, TEXT, TIME, WHOLE, Coded, in_unit
from gateclock.runs.tables.table import CYCLE, DAY, START, Column, Rows, Table, listed


def _gates(timetable: Timetable, record: DayRecord) -> Rows:
    def rows() -> Iterator[tuple[Any, ...]]:
        for gate, result in record.auctions(timetable):
            arrivals = record.arrivals[gate.auction]
            let_in = [arrival.refusal for arrival in arrivals].count("")
            accepted = let_in - len(result.intake.malformed)
            timing = record.timings.get(gate.auction)
            yield gate.cycles[0], gate, result, accepted, len(arrivals) - accepted, timing

    return listed("cycle gate result accepted refused timing", rows())


def _duration(name: str, meaning: str, span_us: Callable[[GateTiming], int | None]) -> Column:
    return Column(name, DURATION, meaning, lambda rows: [at and span_us(at) for at in rows.timing])


def _search_endings(rows: Rows) -> list[str | None]:
    searches = (result.order_search for result in rows.result)
    return [search and ("stopped" if search.stopped else "optimal") for search in searches]


GATES = Table(
    "gates",
    "Each auction's bids and timing. Times are by the server's clock, so `simulate` has none. "
    "In lock-step, the deadline is the moment at which the clock stepped to it.",
    [
        Column("auction", TEXT, "The auction or window", "gate.auction"),
        Column("market", TEXT, "Its market", "gate.market"),
        Column("accepted", WHOLE, "How many bids were accepted"),
        Column("refused", WHOLE, "How many were refused or malformed"),
        _duration(
            "close_lag_ms", "From the deadline to the closing", lambda at: at.closed_us - at.due_us
        ),
        _duration(
            "publish_ms",
            "From the deadline to the result. A balancing result also waits for its cycle to start",
            lambda at: at.published_us - at.due_us,
        ),
        DAY,
        START._replace(meaning="When its first cycle starts"),
        Column(
            "period",
            WHOLE,
            "The cycle of a balancing auction",
            lambda rows: [gate.periods[0] if gate.real_time else None for gate in rows.gate],
        ),
        _duration("queue_ms", "How long its job waited", lambda at: at.started_us - at.enqueued_us),
        _duration("read_ms", "Reading its bids", lambda at: at.read_us - at.started_us),
        _duration("solve_ms", "Clearing them", lambda at: at.solved_us - at.read_us),
        _duration(
            "settle_ms", "Settling a balancing auction's cycle", lambda at: at.settling_us or None
        ),
        Column("digest", TEXT, "A hash of all the bids that it let in", "result.intake.digest"),
        Column(
            "search",
            TEXT,
            "How the search among block and complex orders, or for a central commitment, ended: "
            "`optimal`, which for a commitment is within `day_ahead.gap`, or `stopped`",
            _search_endings,
        ),
        Column(
            "gap",
            in_unit(NUMBER, "currency"),
            "The most welfare that the search may have missed",
            lambda rows: [
                result.order_search and result.order_search.gap for result in rows.result
            ],
        ),
    ],
    _gates,
)


def _bids(timetable: Timetable, record: DayRecord) -> Rows:
    auctions, counts, arrivals, statuses = [], [], list[tuple[Any, ...]](), []
    for gate, result in record.auctions(timetable):
        intake, came = result.intake, list(record.arrivals[gate.auction])
        status = [arrival.refusal or "replaced" for arrival in came]
        for position in intake.used:
            status[position] = "used"
        for position, reason in intake.malformed.items():
            status[position], came[position] = "malformed", came[position]._replace(reason=reason)
        arrivals += came
        arrivals += [(unit, "", None, None, None, "", "") for unit in intake.standing]
        statuses += status + ["standing"] * len(intake.standing)
        auctions.append(gate.auction)
        counts.append(len(came) + len(intake.standing))
    rows = listed("unit id market_us wall_us body refusal reason", arrivals)
    rows.auction = Coded(auctions, np.arange(len(auctions)).repeat(counts))
    rows.cycle, rows.status = np.full(len(arrivals), record.day.cycles.start), statuses
    return rows


BIDS = Table(
    "bids",
    "Every message that came to a gate, and a row for each standing bid that applied.",
    [
        DAY,
        Column("auction", TEXT, "The auction or window"),
        Column("unit", TEXT, "The unit that bid"),
        Column("id", TEXT, "The bid's id"),
        Column("received_at", TIME, "Market time at the gate", "market_us"),
        Column("wall_us", in_unit(WHOLE, "µs since 1970"), "The server's own time at the gate"),
        Column(
            "status",
            TEXT,
            "`used`, `replaced`, `malformed`, `standing`, or a refusal: `early`, `late`, `invalid`",
        ),
        Column("reason", TEXT, "Why it was refused or malformed"),
        Column("bid", BYTES, "The message as it was sent", "body"),
    ],
    _bids,
)


def _outages(timetable: Timetable, record: DayRecord) -> Rows:
    day = record.day
    day_end_us = timetable.scenario.calendar.cycle(day.cycles[-1]).end_us
    within_day = (
        outage._replace(
            start_us=max(outage.start_us, day.start_us), end_us=min(outage.end_us, day_end_us)
        )
        for outage in record.incidents.outages
    )
    outages = [outage for outage in within_day if outage.start_us < outage.end_us]
    return Rows(cycle=[day.cycles.start] * len(outages), outage=outages)


OUTAGES = Table(
    "outages",
    "The outages that [the operator caused](market-rules.md#forecasts-and-outages). "
    "One that lasts several days has a row on each.",
    [
        DAY,
        Column("unit", TEXT, "The unit that was out", "outage.unit"),
        Column("start", TIME, "When it began, or the day did", "outage.start_us"),
        Column("end", TIME, "When it ended, or the day did", "outage.end_us"),
        Column("announced_at", TIME, "When it was announced", "outage.announced_us"),
    ],
    _outages,
    added=2,
    only_with_rows=True,
)


def _late_results(_: Timetable, record: DayRecord) -> Rows:
    late = sorted(record.incidents.late_results.items())
    return listed("cycle auction", (row for row in late if row[0] in record.day.cycles))


LATE_RESULTS = Table(
    "late_results",
    "The cycles whose balancing offers waited too long for an earlier result.",
    [*CYCLE, Column("auction", TEXT, "The auction whose result came late")],
    _late_results,
    added=2,
    only_with_rows=True,
)


def _incidents(_: Timetable, record: DayRecord) -> Rows:
    happened = record.incident_log
    return Rows(cycle=[record.day.cycles.start] * len(happened), incident=happened)


INCIDENTS = Table(
    "incidents",
    "[What happened to the run](operations.md#incidents), such as a death or a failover.",
    [
        DAY._replace(meaning="The day with which it was recorded"),
        Column("time", TIME, "When it was noted, in market time", "incident.market_us"),
        Column("kind", TEXT, "One of " + ", ".join(f"`{kind}`" for kind in KINDS), "incident.kind"),
        Column("subject", TEXT, "The process, queue, unit or auction, if any", "incident.subject"),
        Column("detail", TEXT, "What happened, in words", "incident.detail"),
        Column("id", TEXT, "What tells it from the others", "incident.id"),
    ],
    _incidents,
    added=3,
    only_with_rows=True,
)
