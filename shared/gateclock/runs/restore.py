"""From a run folder's tables back to the records that they were written from."""

from collections.abc import Iterator
from typing import Any

from gateclock.domain.bids import Arrival
from gateclock.domain.book import Status
from gateclock.domain.calendar import Day
from gateclock.domain.errors import InputError
from gateclock.domain.money import to_kw
from gateclock.domain.results import (
    Activation,
    BalancingResult,
    DayAheadResult,
    DayRecord,
    Intake,
    OrderResult,
    Readings,
    Revision,
    Schedule,
    Search,
    Telemetry,
)
from gateclock.runs.folder import RunFolder

Row = dict[str, Any]

_LET_IN = ("used", "replaced", "malformed")
_NOT_RESTORED = Intake(used=[], malformed={}, standing=[], digest="")


def restore_days(run: RunFolder, *, with_bids: bool) -> Iterator[DayRecord]:
    """Each recorded day's inputs and results, without its entries, intakes and timings."""
    price_before = None
    for day in run.days:
        try:
            record = _restore(run, day, price_before)
            arrivals = restore_arrivals(run, day) if with_bids else {}
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{run.day_path(day)}: its tables do not fit the scenario ({error!r}); "
                "the run folder is damaged"
            ) from None
        price_before = record.day_ahead.schedules[-1].price
        yield record._replace(arrivals=arrivals)


def _by_cycle(run: RunFolder, day: Day, table: str, column: str = "period") -> list[list[Row]]:
    cycles: list[list[Row]] = [[] for _ in day.cycles]
    for row in run.read_day(day, table).drop_columns("start").to_pylist():
        cycles[row[column] - 1].append(row)
    return cycles


def _kw_by_unit(rows: list[Row], column: str) -> dict[str, int]:
    return {row["unit"]: to_kw(row[column]) for row in rows if row[column] is not None}


def _restore(run: RunFolder, day: Day, price_before: list[int] | None) -> DayRecord:
    def cycles(*tables: str) -> Iterator[tuple[list[Row], ...]]:
        return zip(*(_by_cycle(run, day, table) for table in tables), strict=True)

    schedules = [_schedule(run, *rows) for rows in cycles("prices", "awards", "flows")]
    read = _by_cycle(run, day, "readings")
    late = _by_cycle(run, day, "late_readings", "came_period")
    return DayRecord(
        day=day,
        arrivals={},
        day_ahead=DayAheadResult(
            intake=_NOT_RESTORED,
            schedules=schedules,
            price_before=price_before,
            search=_search(run, day),
        ),
        telemetry=[Telemetry(deviation_kw=_kw_by_unit(rows, "deviation_mw")) for rows in read],
        balancing=[_balancing(run, *rows) for rows in cycles("balancing", "activations")],
        readings=[
            Readings(kw=_kw_by_unit(rows, "metered_mw"), late=[_revision(run, row) for row in came])
            for rows, came in zip(read, late, strict=True)
        ],
        entries=[],
        timings={},
    )


def _search(run: RunFolder, day: Day) -> Search | None:
    gate = run.read_day(day, "gates").slice(0, 1).to_pylist()[0]
    rows = run.read_day(day, "orders").drop_columns("day").to_pylist()
    if gate["search"] is None:
        return None
    return Search(
        orders=[OrderResult(**row) for row in rows],
        stopped=gate["search"] == "stopped",
        gap=gate["gap"],
    )


def _schedule(run: RunFolder, prices: list[Row], awards: list[Row], flows: list[Row]) -> Schedule:
    by_zone = {row["zone"]: row for row in prices}
    zones = [by_zone[zone] for zone in run.scenario.zones]
    return Schedule(
        price=[run.scenario.prices.to_ticks(row["settlement_price"]) for row in zones],
        status=[Status[row["status"].upper()] for row in zones],
        flow_kw=[to_kw(row["mw"]) for row in flows],
        sell_kw=_kw_by_unit([row for row in awards if row["side"] == "sell"], "mw"),
        buy_kw=_kw_by_unit([row for row in awards if row["side"] == "buy"], "mw"),
        capacity_kw=_kw_by_unit(awards, "capacity_mw"),
    )


def _balancing(run: RunFolder, zones: list[Row], moves: list[Row]) -> BalancingResult:
    to_ticks = run.scenario.prices.to_ticks
    return BalancingResult(
        intake=_NOT_RESTORED,
        imbalance_kw=[to_kw(row["imbalance_mw"]) for row in zones],
        price=[to_ticks(row["price"]) for row in zones],
        unmet_kw=[to_kw(row["unmet_mw"]) for row in zones],
        activations=[
            Activation(row["unit"], to_kw(row["mw"]), to_ticks(row["offer_price"])) for row in moves
        ],
    )


def _revision(run: RunFolder, row: Row) -> Revision:
    day = run.scenario.calendar.days[(row["day"] - run.scenario.start).days]
    return Revision(day.cycles[row["period"] - 1], row["unit"], to_kw(row["metered_mw"]))


def restore_arrivals(run: RunFolder, day: Day) -> dict[str, list[Arrival]]:
    arrivals: dict[str, list[Arrival]] = {
        gate.auction: [] for gate in run.scenario.timetable.gates_of(day)
    }
    table = run.read_day(day, "bids")
    table = table.append_column("market_us", table["received_at"].cast("int64"))
    for row in table.drop_columns("received_at").to_pylist():
        if row["status"] != "standing":
            arrival = Arrival(row["unit"], row["id"], row["market_us"], row["wall_us"], row["bid"])
            if row["status"] not in _LET_IN:
                arrival = arrival._replace(refusal=row["status"], reason=row["reason"])
            arrivals[row["auction"]].append(arrival)
    return arrivals
