"""What the control room's routes share: one look at the run for all viewers, and their JSON."""

import time
from functools import lru_cache
from threading import Lock
from typing import Any

import orjson
from fastapi import HTTPException, Response

from gateclock.bus.state import View
from gateclock.domain.book import Book
from gateclock.domain.gate import Gate
from gateclock.domain.results import AuctionResult
from gateclock.reports.curves import book_as_cleared
from gateclock_services.web.context import AppState

_SNAPSHOTS_A_SECOND = 4
# Viewers who ask at the same moment wait for the first one's answer.
ONE_AT_A_TIME = Lock()


def moment() -> int:
    """The number of the present slice of time, as a key under which to cache an answer."""
    return int(time.monotonic() * _SNAPSHOTS_A_SECOND)


@lru_cache(maxsize=1)
def _view_at(app_state: AppState, _moment: int) -> View:
    return app_state.bus.view()


def recent_view(app_state: AppState) -> View:
    return _view_at(app_state, moment())


def dump(content: Any) -> bytes:
    return orjson.dumps(
        content,
        option=orjson.OPT_SERIALIZE_NUMPY,
        default=lambda model: model.model_dump(mode="json"),
    )


def as_json(body: bytes) -> Response:
    return Response(body, media_type="application/json")


def cleared(app_state: AppState, gate: Gate) -> tuple[Book, AuctionResult]:
    if gate.index >= app_state.bus.view().head(gate.log):
        raise HTTPException(409, "bids stay sealed until their auction is cleared")
    with ONE_AT_A_TIME:
        return _cleared(app_state, gate)


@lru_cache(maxsize=4)
def _cleared(app_state: AppState, gate: Gate) -> tuple[Book, AuctionResult]:
    view, history = app_state.bus.view(), app_state.history
    result = history.result(gate, view)
    book = book_as_cleared(app_state.scenario, gate, history.arrivals(gate, view), result)
    return book, result
