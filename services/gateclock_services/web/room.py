"""What the control room's pages show. It is all public, and computed once for all viewers."""

import time
from datetime import date
from functools import lru_cache
from threading import Lock
from typing import Any

import orjson
import pandas as pd
import pyarrow.compute as pc
from fastapi import APIRouter, HTTPException, Response

from gateclock.bus import presence
from gateclock.bus.backlog import queue_depths
from gateclock.bus.state import View
from gateclock.domain.book import Book
from gateclock.domain.calendar import Day
from gateclock.domain.gate import Gate
from gateclock.domain.logs import BALANCING, DAY_AHEAD, SETTLEMENT, TELEMETRY
from gateclock.domain.results import AuctionResult
from gateclock.live.feed import auction_of, open_gates
from gateclock.live.order_book import order_book
from gateclock.reports import plots
from gateclock.reports.curves import book_as_cleared, curves_of
from gateclock.reports.summary import binding_limits
from gateclock.runs.frames import to_frame
from gateclock_services.web.context import AppState, SharedState

router = APIRouter()

_SNAPSHOTS_A_SECOND = 4
_DAYS_SHOWN, _ZONES_SHOWN, _TRADES_SHOWN, _LIMITS_SHOWN = 3, 10, 12, 100
# Viewers who ask at the same moment wait for the first one's answer.
_ONE_AT_A_TIME = Lock()


def _json(body: bytes) -> Response:
    return Response(body, media_type="application/json")


def _dump(content: Any) -> bytes:
    return orjson.dumps(
        content,
        option=orjson.OPT_SERIALIZE_NUMPY,
        default=lambda model: model.model_dump(mode="json"),
    )


@lru_cache(maxsize=1)
def _view_at(app_state: AppState, _moment: int) -> View:
    return app_state.bus.view()


def _view(app_state: AppState) -> View:
    return _view_at(app_state, int(time.monotonic() * _SNAPSHOTS_A_SECOND))


@router.get("/state")
def state(app_state: SharedState) -> Response:
    return _json(_state(app_state, int(time.monotonic() * _SNAPSHOTS_A_SECOND)))


@lru_cache(maxsize=1)
def _state(app_state: AppState, moment: int) -> bytes:
    scenario, view = app_state.scenario, _view_at(app_state, moment)
    calendar = scenario.calendar
    today = calendar.cycle(min(view.head(SETTLEMENT), calendar.cycle_count - 1)).day
    shown = calendar.days[today.index : max(today.index + 1, view.head(f"opened:{DAY_AHEAD}"))]
    return _dump(
        {
            "market": app_state.everyone.market(),
            "today": today.date,
            "now": _prices_now(app_state, view),
            "heads": {log: view.head(log) for log in app_state.timetable.queues},
            "cycles": calendar.cycle_count,
            "bids": {answer: view.count(answer) for answer in ("accepted", "refused")},
            "gates": [
                auction_of(scenario, gate, "open")
                for gate in open_gates(app_state.timetable, view)[:50]
            ],
            "timeline": [_timeline(app_state, day, view) for day in shown[:_DAYS_SHOWN]],
            "queues": queue_depths(app_state.timetable, view),
            "processes": [
                {
                    "name": ", ".join(each.roles) or each.service,
                    "memory_mb": round(each.memory_bytes / 1e6),
                    "silent_s": max(0, round((view.wall_us - each.seen_us) / 1e6, 1)),
                }
                for each in sorted(presence.alive(app_state.bus, view.wall_us))
            ],
            "missing": presence.missing_roles(app_state.bus, view.wall_us),
        }
    )


def _prices_now(app_state: AppState, view: View) -> list[dict[str, Any]]:
    cycle = app_state.scenario.calendar.cycle(max(0, view.head(TELEMETRY) - 1))
    zones = len(app_state.scenario.zones)
    prices = app_state.history.table("prices", cycle.day, view).select(
        ["period", "zone", "price", "status"]
    )
    return list(prices.slice((cycle.period - 1) * zones, min(zones, _ZONES_SHOWN)).to_pylist())


def _timeline(app_state: AppState, day: Day, view: View) -> dict[str, Any]:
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
        "cycles": [
            {"start": f"{each.minute // 60:02}:{each.minute % 60:02}", "stage": stage(each.index)}
            for each in cycles
        ],
    }


def _tables(app_state: AppState, day: Day) -> dict[str, pd.DataFrame]:
    names, view = plots.MARKET_PLOT_TABLES, _view(app_state)
    tables = {name: to_frame(app_state.history.table(name, day, view)) for name in names}
    awards = app_state.history.table("awards", day, view)
    return tables | {"mix": plots.mix_table(app_state.scenario, [awards])}


@router.get("/market")
def market_plots(app_state: SharedState, day: date) -> Response:
    found, view = app_state.everyone.day(day), _view(app_state)
    timetable = app_state.timetable
    progress = tuple(
        min(view.head(log), timetable.indices(log, found).stop) for log in timetable.queues
    )
    with _ONE_AT_A_TIME:
        return _json(_market_plots(app_state, found, progress))


@lru_cache(maxsize=8)
def _market_plots(app_state: AppState, day: Day, _progress: tuple[int, ...]) -> bytes:
    scenario, tables = app_state.scenario, _tables(app_state, day)
    limits = binding_limits(tables["constraints"], scenario.cycle_minutes / 60).head(_LIMITS_SHOWN)
    return _dump(
        plots.market_plots(scenario, tables) | {"limits": limits.reset_index().to_numpy().tolist()}
    )


@router.get("/book")
def book(app_state: SharedState, auction: str) -> Response:
    """The order book and the latest trades of a window's market and day, without names."""
    gate = app_state.everyone.gate(auction)
    with _ONE_AT_A_TIME:
        return _json(_book(app_state, gate.market, gate.day, _view(app_state).head(gate.log)))


@lru_cache(maxsize=4)
def _book(app_state: AppState, market: str, day: Day, _windows: int) -> bytes:
    orders = order_book(app_state.bus, market, day, own=())
    trades = app_state.history.table("trades", day, _view(app_state))
    # A fill is two rows: the seller's, and then the buyer's.
    rows = trades.filter(pc.field("market") == market).to_pylist()[-2 * _TRADES_SHOWN :]
    latest = [
        {key: sale[key] for key in ("period", "price", "mw")}
        | {"from": sale["zone"], "to": purchase["zone"]}
        for sale, purchase in zip(rows[::2], rows[1::2], strict=True)
    ]
    return _dump({"orders": orders, "trades": latest[::-1]})


@router.get("/timing")
def timing_plots(app_state: SharedState) -> Response:
    with _ONE_AT_A_TIME:
        return _json(_timing_plots(app_state, int(time.monotonic())))


@lru_cache(maxsize=1)
def _timing_plots(app_state: AppState, _second: int) -> bytes:
    columns = ["auction", "market", "close_lag_ms", "publish_ms"]
    return _dump(plots.timing_plots(pd.DataFrame(app_state.broadcaster.gates, columns=columns)))


@router.get("/curves")
def curves(app_state: SharedState, auction: str, period: int, zone: str) -> Response:
    gate = app_state.everyone.gate(auction)
    if period not in gate.periods or zone not in app_state.scenario.zones:
        raise HTTPException(404, "the auction has no such period or zone")
    if gate.index >= _view(app_state).head(gate.log):
        raise HTTPException(409, "bids stay sealed until their auction is cleared")
    market = app_state.timetable.markets[gate.market]
    with _ONE_AT_A_TIME:
        found = curves_of(market, gate, *_cleared(app_state, gate), period, zone)
    return _json(_dump(plots.curves_plot(market, found)))


@lru_cache(maxsize=4)
def _cleared(app_state: AppState, gate: Gate) -> tuple[Book, AuctionResult]:
    view, history = _view(app_state), app_state.history
    result = history.result(gate, view)
    return book_as_cleared(app_state.scenario, gate, history.arrivals(gate, view), result), result


@router.get("/auctions")
def auctions(app_state: SharedState, day: date) -> Response:
    """All of a day's, whoever is signed in."""
    return _json(_dump(app_state.everyone.auctions(day)))


@router.get("/orders")
def orders(app_state: SharedState, day: date) -> Response:
    """A day's block and complex orders by outcome, without names, and how the search ended."""
    return _json(
        _dump(app_state.history.search_summary(app_state.everyone.day(day), _view(app_state)))
    )
