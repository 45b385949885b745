"""The control room's plots and tables. They are public, and computed once for all viewers."""

from datetime import date
from functools import lru_cache, partial

import pyarrow.compute as pc
from fastapi import APIRouter, HTTPException, Response

from gateclock.bus import incidents
from gateclock.domain.calendar import Day
from gateclock.domain.logs import READINGS
from gateclock.live.feed import owned_units
from gateclock.live.order_book import order_book
from gateclock.reports import plots
from gateclock.reports.curves import curves_of, technologies, without_units_out
from gateclock.reports.curves_plot import curves_plot
from gateclock.reports.mix_plot import metered_mix, mix_plot, sold_mix, sold_plot
from gateclock.reports.outages import units_out
from gateclock.reports.summary import binding_limits
from gateclock.reports.time_axis import TimeAxis
from gateclock.runs.frames import to_frame
from gateclock_services.web.context import AppState, IsOperator, SharedState, Viewer
from gateclock_services.web.snapshots import ONE_AT_A_TIME, as_json, cleared, dump, recent_view

router = APIRouter(prefix="/room")

_TRADES_SHOWN, _LIMITS_SHOWN = 12, 100


@router.get("/market")
def market_plots(app_state: SharedState, day: date) -> Response:
    found, view = app_state.everyone.day(day), recent_view(app_state)
    timetable = app_state.timetable
    logs = (*timetable.queues, READINGS)
    progress = tuple(min(view.head(log), timetable.indices(log, found).stop) for log in logs)
    with ONE_AT_A_TIME:
        return as_json(_market_plots(app_state, found, progress))


@lru_cache(maxsize=8)
def _market_plots(app_state: AppState, day: Day, _progress: tuple[int, ...]) -> bytes:
    scenario = app_state.scenario
    table = partial(app_state.history.table, day=day, view=recent_view(app_state))
    tables = {name: to_frame(table(name)) for name in plots.MARKET_PLOT_TABLES}
    limits = binding_limits(tables["constraints"], scenario.cycle_minutes / 60).head(_LIMITS_SHOWN)
    axis, sold = TimeAxis(scenario, 1), sold_mix(scenario, table("awards"))
    out = units_out(app_state.timetable.world, [day], incidents.read(app_state.bus).outages)
    more = {
        "mix": mix_plot(axis, metered_mix(scenario, [table("readings")]), out, sold),
        "sold": sold_plot(axis, sold),
        "limits": limits.reset_index().to_numpy().tolist(),
    }
    return dump(plots.market_plots(scenario, axis, tables) | more)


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
    app_state: SharedState,
    viewer: Viewer,
    is_operator: IsOperator,
    auction: str,
    period: int,
    zone: str,
) -> Response:
    """A participant also sees where its own steps lie.

    Where outsiders trade, only the operator sees technologies, which could tell whose a step is.
    """
    scenario, gate = app_state.scenario, app_state.everyone.gate(auction)
    if period not in gate.periods or zone not in scenario.zones:
        raise HTTPException(404, "the auction has no such period or zone")
    market = app_state.timetable.markets[gate.market]
    book, result = cleared(app_state, gate)
    book = without_units_out(market, gate, book, incidents.read(app_state.bus))
    viewer_units = [scenario.members[name].number for name in owned_units(scenario, viewer)]
    groups = technologies(scenario) if is_operator or not scenario.outsiders else []
    found = curves_of(market, gate, book, result, period, zone, viewer_units, groups)
    return as_json(dump(curves_plot(market, found)))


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
