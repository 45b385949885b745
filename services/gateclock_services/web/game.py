"""The Rounds view: the standings, and the lecturer's teams, timer, join codes and report."""

import secrets
import tempfile
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import segno
from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import HTMLResponse

from gateclock.bus import gates, incidents, rounds, tokens
from gateclock.domain.logs import DAY_AHEAD
from gateclock.domain.results import DayAheadResult
from gateclock.domain.selection import select_bids
from gateclock.live.feed import owned_units
from gateclock.live.profit import standings
from gateclock.reports.lesson import review
from gateclock.reports.report import write_report
from gateclock_services.listening import others_can_reach
from gateclock_services.web.context import (
    AppState,
    SharedState,
    require_operator,
    require_standings,
)
from gateclock_services.web.snapshots import ONE_AT_A_TIME, as_json, cleared, dump, recent_view

router = APIRouter(prefix="/room")

_OPERATOR = [Depends(require_operator)]
# Its scripts stand in the page, and run with no access to the control room's token.
_REPORT_POLICY = (
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'"
)


@router.get("/standings", dependencies=[Depends(require_standings)])
def standings_after(app_state: SharedState, day: date) -> Response:
    """Up to a delivery day, with that day's own profit."""
    scenario, profits = app_state.scenario, app_state.profits.at(recent_view(app_state))
    on_day = {s.participant: s.profit for s in standings(scenario, profits[profits["day"] == day])}
    so_far = standings(scenario, profits[profits["day"] <= day])
    played = _played(app_state, app_state.everyone.day(day).index + 1)
    rows = [
        dict(row) | {"on_day": on_day[row.participant], "played": row.participant in played}
        for row in so_far
    ]
    return as_json(dump(rows))


def _played(app_state: AppState, rounds_closed: int) -> set[str]:
    """The teams that have sent a bid in one of the first rounds. Without rounds, all count."""
    if not (app_state.scenario.rounds and app_state.scenario.outsiders):
        return set(app_state.scenario.participants)
    closed = min(rounds_closed, recent_view(app_state).head(DAY_AHEAD))
    return {team for index in range(closed) for team in _bidders(app_state, index)}


@lru_cache(maxsize=512)
def _bidders(app_state: AppState, index: int) -> set[str]:
    gate, units = app_state.timetable.gate(DAY_AHEAD, index), app_state.scenario.units
    names = {arrival.unit for arrival in app_state.history.arrivals(gate, app_state.bus.view())}
    return {units[name].participant or name for name in names if name in units}


@router.get("/round", dependencies=_OPERATOR)
def round_review(app_state: SharedState, day: date, period: int | None = None) -> Response:
    """Who raised the price in a round that has closed, and what that cost the buyers."""
    gate = app_state.timetable.gate(DAY_AHEAD, app_state.everyone.day(day).index)
    if period is not None and period not in gate.periods:
        raise HTTPException(404, "the round has no such period")
    _, result = cleared(app_state, gate)
    assert isinstance(result, DayAheadResult)
    arrivals = app_state.history.arrivals(gate, app_state.bus.view())
    market, known = app_state.timetable.markets[DAY_AHEAD], incidents.read(app_state.bus)
    with ONE_AT_A_TIME:
        found = review(market, gate, arrivals, result, known, period)
    calendar = app_state.scenario.calendar
    starts = [f"{calendar.local(cycle.start_us):%H:%M}" for cycle in calendar.cycles_of(gate.day)]
    teams = found.teams.reset_index().to_numpy().tolist()
    return as_json(dump(found._asdict() | {"teams": teams, "starts": starts}))


@router.get("/teams", dependencies=_OPERATOR)
def teams(app_state: SharedState) -> dict[str, Any]:
    """Who has bid in the open round, but not what."""
    scenario, bidders = app_state.scenario, set()
    if gate := rounds.open_round(app_state.timetable, recent_view(app_state)):
        arrivals = gates.accepted(app_state.bus, gate.auction)
        arrivals = [arrival for arrival in arrivals if arrival.unit in scenario.external_units]
        intake = select_bids(scenario, gate, arrivals).intake
        bidders = {arrivals[position].unit for position in intake.used} - set(intake.standing)

    joined = app_state.joined | _played(app_state, len(scenario.calendar.days))

    def team(name: str) -> dict[str, Any]:
        units = [unit for unit in owned_units(scenario, name) if scenario.units[unit].external]
        with_bid = len(bidders.intersection(units))
        has_joined = bool(with_bid) or name in joined
        return {"name": name, "units": len(units), "with_bid": with_bid, "joined": has_joined}

    return {
        "teams": list(map(team, scenario.outsiders)),
        "units": sorted(scenario.units, key=lambda name: scenario.units[name].type == "demand"),
        "reachable": others_can_reach(app_state.address),
        "report": f"room/report/{_report_key(app_state)}",
    }


@router.post("/timer", status_code=204, dependencies=_OPERATOR)
def timer(app_state: SharedState, seconds: Annotated[float, Query(ge=0, le=86_400)]) -> None:
    rounds.set_timer(app_state.bus, rounds.require_open_round(app_state.bus), seconds)


@router.post("/join_code", dependencies=_OPERATOR)
def join_code(app_state: SharedState, participant: str) -> dict[str, str]:
    """A new sign-in link, which ends the participant's earlier one, and its QR code."""
    app_state.client(participant)  # Refuses an unknown name.
    link = f"{app_state.address}/trade#token={tokens.issue(app_state.bus, participant)}"
    return {"link": link, "image": segno.make(link, micro=False).png_data_uri(scale=8)}


def _report_key(app_state: AppState) -> str:
    """A link cannot carry a token in a header, and the report shows every team's costs."""
    return tokens.operators_key(app_state.bus, "report")


@router.get("/report/{key}")
def report(app_state: SharedState, key: str) -> HTMLResponse:
    if not secrets.compare_digest(key.encode(), _report_key(app_state).encode()):
        raise HTTPException(404, "this link to the report has ended; open it again from Rounds")
    if app_state.bus.view().status != "finished":
        raise HTTPException(409, "the report comes when the run has finished")
    with ONE_AT_A_TIME:
        return HTMLResponse(_report(app_state), headers={"Content-Security-Policy": _REPORT_POLICY})


@lru_cache(maxsize=1)
def _report(app_state: AppState) -> bytes:
    """The run's report, made afresh as the run folder's may be missing or half written."""
    with tempfile.TemporaryDirectory() as scratch:
        return write_report(app_state.history.folder, Path(scratch) / "report.html").read_bytes()
