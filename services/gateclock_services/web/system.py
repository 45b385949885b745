"""The System view: processes, streams, queues, events, gate timing, and the operator's faults."""

import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

import pandas as pd
from fastapi import APIRouter, Depends, HTTPException, Response

from gateclock.bus import children, gates, incident_log, presence
from gateclock.bus.backlog import queue_depths
from gateclock.bus.children import Fault, FaultRequest
from gateclock.bus.connection import OUTAGES
from gateclock.bus.state import ENDED, View
from gateclock.domain.errors import InputError
from gateclock.domain.incident_log import Incident, in_order
from gateclock.domain.logs import SETTLEMENT
from gateclock.live.feed import open_gates
from gateclock.reports import plots
from gateclock.runs.frames import to_frame
from gateclock.runs.incident_log import incidents_of
from gateclock_services.web.context import AppState, IsOperator, SharedState, require_operator
from gateclock_services.web.servers import with_servers
from gateclock_services.web.snapshots import ONE_AT_A_TIME, as_json, dump, moment, recent_view

router = APIRouter(prefix="/room")

_TIMING = ["auction", "market", "close_lag_ms", "publish_ms"]
_GATES_TIMED, _INCIDENTS_SHOWN = 200, 50


@router.get("/system")
def system(app_state: SharedState, is_operator: IsOperator) -> Response:
    return as_json(_system(app_state, moment(), is_operator))


@lru_cache(maxsize=2)
def _system(app_state: AppState, _moment: int, is_operator: bool) -> bytes:
    """While Redis is away it shows what was last heard, with the servers as they are now."""
    heard, local = app_state.last_heard, app_state.scenario.calendar.local
    try:
        view = app_state.bus.view()
        heard |= {
            "processes": list(_processes(app_state, view)),
            "queues": _queues(app_state, view),
            "incidents": _incidents(app_state, view),
        }
    except OUTAGES:
        if not heard:
            raise
    incidents = [
        {
            "time": local(found.market_us),
            "text": found.detail if is_operator else found.public_detail,
        }
        for found in heard["incidents"]
    ]
    return dump(
        {
            "processes": with_servers(app_state.bus, heard["processes"]),
            "queues": heard["queues"],
            "events": list(app_state.broadcaster.recent.copy()),
            "incidents": incidents,
        }
    )


def _incidents(app_state: AppState, view: View) -> list[Incident]:
    recorded = _recorded_incidents(app_state, view.head("recorded"))
    by_id = {found.id: found for found in (*recorded, *incident_log.pending(app_state.bus))}
    return in_order(by_id.values())[-_INCIDENTS_SHOWN:]


@lru_cache(maxsize=1)
def _recorded_incidents(app_state: AppState, days: int) -> list[Incident]:
    """None where the run folder is on another host."""
    with suppress(InputError):
        return incidents_of(app_state.history.folder, app_state.scenario.calendar.days[:days])
    return []


def _processes(app_state: AppState, view: View) -> Iterator[dict[str, Any]]:
    """A row for each process: the launcher's, then those of others, then the missing roles."""
    bus, ended = app_state.bus, view.status in ENDED
    beats = {(beat.host, beat.pid): beat for beat in presence.alive(bus, view.wall_us)}
    started = children.reported(bus)
    for child in started:
        beat = beats.pop((socket.gethostname(), child.pid), None)
        states = {
            "ended": ended,
            "frozen": child.frozen,
            "not answering": child.beats and not beat,
            "dies in its next job": child.dies_in_job,
        }
        yield child.model_dump() | {
            "state": next((state for state, holds in states.items() if holds), "running"),
            "memory_mb": beat and round(beat.memory_bytes / 1e6),
            "takes_faults": not ended,
        }
    for beat in sorted(beats.values()):
        yield {
            "name": f"{beat.service}-{beat.pid}",
            "service": beat.service,
            "pid": beat.pid,
            "state": "running",
            "memory_mb": round(beat.memory_bytes / 1e6),
        }
    if not ended:
        for role in presence.missing_roles(bus, view.wall_us):
            if not any(child.service == role.partition(":")[0] for child in started):
                yield {"name": role, "service": role.partition(":")[0], "state": "missing"}


def _queues(app_state: AppState, view: View) -> list[dict[str, Any]]:
    """The job queues of settlement and of each market, with the bids at its open gates."""
    timetable = app_state.timetable
    found: dict[str, dict[str, Any]] = {}
    for log, due in queue_depths(timetable, view).items():
        market = timetable.market_of.get(log)
        name, label = (market.name, market.label) if market else (SETTLEMENT, "Settlement")
        first: dict[str, Any] = {"name": name, "label": label, "logs": [], "due": 0, "attempt": 0}
        queue = found.setdefault(name, first | {"service": timetable.queues[log]})
        queue["logs"].append(log)
        queue["due"] += due
        queue["attempt"] = max(queue["attempt"], view.job(log).get("attempt", 0))
        queue["bids"] = 0 if market else None
    opened = open_gates(timetable, view)
    for gate, count in zip(opened, gates.bid_counts(app_state.bus, opened), strict=True):
        found[gate.market]["bids"] += count
    return list(found.values())


@router.post("/faults", status_code=202, dependencies=[Depends(require_operator)])
def cause_fault(app_state: SharedState, process: str, fault: Fault) -> None:
    """The launcher does it, and only to a child of its own."""
    child = next((c for c in children.reported(app_state.bus) if c.name == process), None)
    if child is None:
        raise HTTPException(404, f"the run's launcher has started no process {process!r}")
    if app_state.bus.view().status in ENDED:
        raise HTTPException(409, "the run has ended")
    if fault == "kill_in_job" and not child.takes_jobs:
        raise HTTPException(409, f"{process} takes no jobs")
    children.request_fault(app_state.bus, FaultRequest(name=process, fault=fault))


@router.get("/timing")
def timing_plots(app_state: SharedState) -> Response:
    with ONE_AT_A_TIME:
        return as_json(_timing_plots(app_state, int(time.monotonic())))


@lru_cache(maxsize=1)
def _timing_plots(app_state: AppState, _second: int) -> bytes:
    timed = pd.DataFrame(app_state.broadcaster.gates, columns=_TIMING)
    if timed.empty and recent_view(app_state).status == "finished":
        timed = _recorded_timing(app_state)
    return dump(plots.timing_plots(timed))


@lru_cache(maxsize=1)
def _recorded_timing(app_state: AppState) -> pd.DataFrame:
    return to_frame(app_state.history.folder.read("gates", _TIMING)).tail(_GATES_TIMED)
