"""What every open page asks for again and again: the clock, the gates and the round."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from fastapi import APIRouter, Response

from gateclock.bus import incidents, rounds
from gateclock.bus.state import View
from gateclock.domain.calendar import MINUTE_US, Cycle, Day
from gateclock.domain.logs import BALANCING, DAY_AHEAD, SETTLEMENT
from gateclock.live.feed import auction_of, open_gates, outage_of
from gateclock_services.web.context import AppState, SharedState
from gateclock_services.web.snapshots import as_json, dump, moment, recent_view

router = APIRouter(prefix="/room")

_DAYS_SHOWN, _ZONES_SHOWN, _GATES_SHOWN = 3, 10, 50
_HOUR_US = 60 * MINUTE_US
_HOURS_BEFORE, _HOURS_SHOWN = 4, 30


@router.get("/state")
def state(app_state: SharedState) -> Response:
    return as_json(_state(app_state, moment()))


@lru_cache(maxsize=1)
def _state(app_state: AppState, _moment: int) -> bytes:
    scenario, view = app_state.scenario, recent_view(app_state)
    calendar = scenario.calendar
    today = calendar.cycle(min(view.head(SETTLEMENT), calendar.cycle_count - 1)).day
    shown = calendar.days[today.index : max(today.index + 1, view.head(f"opened:{DAY_AHEAD}"))]
    gates = open_gates(app_state.timetable, view)[:_GATES_SHOWN]
    outages = (o for o in incidents.read(app_state.bus).outages if o.end_us > view.market_us)
    return dump(
        {
            "market": app_state.everyone.market(),
            "today": today.date,
            "now": _prices_now(app_state, view),
            "heads": {log: view.head(log) for log in app_state.timetable.queues},
            "cycles": calendar.cycle_count,
            "bids": {answer: view.count(answer) for answer in ("accepted", "refused")},
            "gates": [auction_of(scenario, gate, "open") for gate in gates],
            "timeline": [_stages(app_state, day, view) for day in shown[:_DAYS_SHOWN]],
            "pricing": scenario.day_ahead.pricing,
            "round": _round(app_state, view),
            "outages": [outage_of(scenario, outage) for outage in outages],
        }
    )


def _round(app_state: AppState, view: View) -> dict[str, Any] | None:
    """The state of the present round, or None in a run without rounds.

    `auction` is null from the closing of one round to the opening of the next.
    """
    if not app_state.scenario.rounds:
        return None
    gate = rounds.open_round(app_state.timetable, view)
    return {
        "number": view.count("rounds_closed") + bool(gate),
        "count": app_state.timetable.count(DAY_AHEAD),
        "auction": gate and gate.auction,
        "day": gate and gate.day.date,
        "timer_s": rounds.timer_s(view),
    }


def _prices_now(app_state: AppState, view: View) -> list[dict[str, Any]]:
    """Each zone's prices in the cycle that was last balanced, or else in the first."""
    cycle = app_state.scenario.calendar.cycle(max(0, view.head(BALANCING) - 1))
    zones = len(app_state.scenario.zones)

    def rows(name: str, *columns: str) -> list[dict[str, Any]]:
        table = app_state.history.table(name, cycle.day, view).select(columns)
        return list(table.slice((cycle.period - 1) * zones, zones).to_pylist())

    now = rows("prices", "period", "zone", "price", "status")
    for zone, balancing in zip(
        now, rows("balancing", "price", "unmet_mw", "imbalance_mw"), strict=False
    ):
        zone |= {"balancing": balancing.pop("price")} | balancing
    troubled = [zone for zone in now[_ZONES_SHOWN:] if zone.get("unmet_mw")]
    return [zone | {"start": _clock(cycle)} for zone in (*troubled, *now)][:_ZONES_SHOWN]


def _clock(cycle: Cycle) -> str:
    return f"{cycle.minute // 60:02}:{cycle.minute % 60:02}"


def _stages(app_state: AppState, day: Day, view: View) -> dict[str, Any]:
    def stage(index: int) -> str:
        reached = {
            "settled": index < view.head(SETTLEMENT),
            "balanced": index < view.head(BALANCING),
            "cleared": day.index < view.head(DAY_AHEAD),
        }
        return next((name for name, there in reached.items() if there), "bid")

    cycles = app_state.scenario.calendar.cycles_of(day)
    return {
        "day": day.date,
        "cycles": [{"start": _clock(cycle), "stage": stage(cycle.index)} for cycle in cycles],
    }


@router.get("/timeline")
def timeline(app_state: SharedState) -> Response:
    """Each market's gates around the present, with their opening and closing in ms."""
    return as_json(_timeline(app_state, recent_view(app_state).market_us // _HOUR_US))


@lru_cache(maxsize=1)
def _timeline(app_state: AppState, hour: int) -> bytes:
    start_us = (hour - _HOURS_BEFORE) * _HOUR_US
    end_us = start_us + _HOURS_SHOWN * _HOUR_US
    lanes: dict[str, list[list[int]]] = {name: [] for name in app_state.timetable.markets}
    for day in _days_near(app_state, start_us):
        for gate in app_state.timetable.gates_of(day):
            if gate.closes_us > start_us and gate.opens_us < end_us:
                lanes[gate.market].append([gate.opens_us // 1000, gate.closes_us // 1000])
    return dump({"start": start_us // 1000, "end": end_us // 1000, "lanes": lanes})


def _days_near(app_state: AppState, start_us: int) -> Iterator[Day]:
    """The days whose gates may be on the timeline, as a gate lies on its day or the day before."""
    for day in app_state.scenario.calendar.days:
        if -25 <= (day.start_us - start_us) / _HOUR_US <= _HOURS_SHOWN + 25:
            yield day
