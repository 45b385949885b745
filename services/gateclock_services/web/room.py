"""The control room's plots and tables. They are public, and computed once for all viewers."""

from datetime import date
from functools import lru_cache

import pandas as pd
import pyarrow.compute as pc
from fastapi import APIRouter, HTTPException, Response

from gateclock.bus import incidents
from gateclock.domain.calendar import Day
from gateclock.live.feed import owned_units
from gateclock.live.order_book import order_book
from gateclock.reports import plots
from gateclock.reports.curves import curves_of, without_units_out
from gateclock.reports.summary import binding_limits
from gateclock.runs.frames import to_frame
from gateclock_services.web.context import AppState, SharedState, Viewer
from gateclock_services.web.snapshots import ONE_AT_A_TIME, as_json, cleared, dump, recent_view

router = APIRouter(prefix="/room")

_TRADES_SHOWN, _LIMITS_SHOWN = 12, 100


def _tables(app_state: AppState, day: Day) -> dict[str, pd.DataFrame]:
    names, view = plots.MARKET_PLOT_TABLES, recent_view(app_state)
    tables = {name: to_frame(app_state.history.table(name, day, view)) for name in names}
    awards = app_state.history.table("awards", day, view)
    return tables | {"mix": plots.mix_table(app_state.scenario, [awards])}


@router.get("/market")
def market_plots(app_state: SharedState, day: date) -> Response:
    found, view = app_state.everyone.day(day), recent_view(app_state)
    timetable = app_state.timetable
    progress = tuple(
        min(view.head(log), timetable.indices(log, found).stop) for log in timetable.queues
    )
    with ONE_AT_A_TIME:
        return as_json(_market_plots(app_state, found, progress))


@lru_cache(maxsize=8)
def _market_plots(app_state: AppState, day: Day, _progress: tuple[int, ...]) -> bytes:
    scenario, tables = app_state.scenario, _tables(app_state, day)
    limits = binding_limits(tables["constraints"], scenario.cycle_minutes / 60).head(_LIMITS_SHOWN)
    return dump(
        plots.market_plots(scenario, tables) | {"limits": limits.reset_index().to_numpy().tolist()}
    )


@router.get("/book")
def book(app_state: SharedState, auction: str) -> Response:
    """The order book and the latest trades of a window's market and day, without names."""
    gate = app_state.everyone.gate(auction)
    with ONE_AT_A_TIME:
        return as_json(
            _book(app_state, gate.market, gate.day, recent_view(app_state).head(gate.log))
        )


@lru_cache(maxsize=4)
def _book(app_state: AppState, market: str, day: Day, _windows: int) -> bytes:
    orders = order_book(app_state.bus, market, day, units=())
    trades = app_state.history.table("trades", day, recent_view(app_state))
    # A fill is two rows: the seller's, and then the buyer's.
    rows = trades.filter(pc.field("market") == market).to_pylist()[-2 * _TRADES_SHOWN :]
    latest = [
        {key: sale[key] for key in ("period", "price", "mw")}
        | {"from": sale["zone"], "to": purchase["zone"]}
        for sale, purchase in zip(rows[::2], rows[1::2], strict=True)
    ]
    return dump({"orders": orders, "trades": latest[::-1]})


@router.get("/curves")
def curves(
    app_state: SharedState, viewer: Viewer, auction: str, period: int, zone: str
) -> Response:
    """A participant also sees where its own steps lie."""
    scenario, gate = app_state.scenario, app_state.everyone.gate(auction)
    if period not in gate.periods or zone not in scenario.zones:
        raise HTTPException(404, "the auction has no such period or zone")
    market = app_state.timetable.markets[gate.market]
    book, result = cleared(app_state, gate)
    book = without_units_out(market, gate, book, incidents.read(app_state.bus))
    viewer_units = [scenario.members[name].number for name in owned_units(scenario, viewer)]
    found = curves_of(market, gate, book, result, period, zone, viewer_units)
    return as_json(dump(plots.curves_plot(market, found)))


@router.get("/auctions")
def auctions(app_state: SharedState, day: date) -> Response:
    """All of a day's, whoever is signed in."""
    return as_json(dump(app_state.everyone.auctions(day)))


@router.get("/orders")
def orders(app_state: SharedState, day: date) -> Response:
    """A day's block and complex orders by outcome, without names, and how the search ended."""
    return as_json(
        dump(app_state.history.search_summary(app_state.everyone.day(day), recent_view(app_state)))
    )
