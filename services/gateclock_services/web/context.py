"""What a route can ask for: the run, and a client that acts as the caller."""

import socket
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from gateclock.bus import tokens
from gateclock.bus.connection import OUTAGES
from gateclock.bus.run import Bus
from gateclock.client.over_redis import RedisClient
from gateclock.live.history import History
from gateclock.live.outlook import Outlooks
from gateclock.live.profit import Profits
from gateclock_services.listening import address_of, is_loopback
from gateclock_services.web.broadcaster import EventBroadcaster
from gateclock_services.web.limits import Rate, Streams
from gateclock_services.web.metrics import HttpMetrics
from gateclock_services.web_settings import WebSettings

# A caller over HTTP tries again by itself, so a request is not kept waiting for long.
_PATIENCE_S = 1
_BEARER = HTTPBearer(auto_error=False, description="A participant's token, or the operator's.")


class AppState:
    """What all requests share."""

    def __init__(self, bus: Bus, listener: socket.socket, settings: WebSettings) -> None:
        self.bus, self.scenario, self.settings = bus, bus.scenario, settings
        self.address = settings.public_url or address_of(listener)
        self.on_loopback = is_loopback(listener.getsockname()[0])
        self.timetable = bus.timetable
        self.history, self.outlooks = History(bus), Outlooks(bus)
        self.broadcaster = EventBroadcaster(bus)
        self.http_metrics = HttpMetrics(self.broadcaster.registry)
        self.streams = Streams(settings.limits)
        self.rate = Rate(settings.limits.token_rate)
        self.everyone = self.client(None)
        self.profits = Profits(bus, self.history)
        # What the System view last read from Redis.
        self.last_heard: dict[str, Any] = {}

    def client(self, participant: str | None) -> RedisClient:
        return RedisClient(self.bus, _PATIENCE_S, participant=participant, history=self.history)


async def _app_state(request: Request) -> AppState:
    app_state: AppState = request.app.state.app_state
    return app_state


SharedState = Annotated[AppState, Depends(_app_state)]


async def _confirm(app_state: SharedState) -> AsyncIterator[None]:
    yield
    if app_state.bus.watch.wait_replicas:
        await run_in_threadpool(app_state.bus.confirm)


# Holds an answer back until the replicas have what it rests on. A client's calls do that alone.
CONFIRMED = Depends(_confirm, scope="function")


def _holder(
    app_state: SharedState, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> str:
    if (holder := bearer and tokens.holder_of(app_state.bus, bearer.credentials)) is None:
        advice = "send a valid token as `Authorization: Bearer TOKEN`"
        raise HTTPException(401, advice, {"WWW-Authenticate": "Bearer"})
    app_state.rate.take(str(holder))
    return str(holder)


def _participant_if_any(
    app_state: SharedState, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> str | None:
    """The participant whose token came with a public request, or None if no valid one did."""
    if bearer is None:
        return None
    return tokens.holder_of(app_state.bus, bearer.credentials) or None


Viewer = Annotated[str | None, Depends(_participant_if_any)]
Holder = Annotated[str, Depends(_holder)]


async def require_operator(holder: Holder) -> None:
    if holder != tokens.OPERATOR:
        raise HTTPException(403, "this needs the operator's token")


def _is_operator(
    app_state: SharedState, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> bool:
    """False also while Redis is away."""
    with suppress(*OUTAGES):
        return bool(
            bearer and tokens.holder_of(app_state.bus, bearer.credentials) == tokens.OPERATOR
        )
    return False


IsOperator = Annotated[bool, Depends(_is_operator)]


def require_standings(
    app_state: SharedState, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> None:
    """Refuse all but the operator in a run without rounds, as profits are public only in a game."""
    if not app_state.scenario.rounds and _holder(app_state, bearer) != tokens.OPERATOR:
        raise HTTPException(403, "in a run without rounds, this needs the operator's token")


async def _trader(app_state: SharedState, holder: Holder) -> RedisClient:
    if holder == tokens.OPERATOR:
        raise HTTPException(403, "this needs a participant's token; the operator does not trade")
    return app_state.client(holder)


async def _reader(
    app_state: SharedState, holder: Holder, participant: str | None = None
) -> RedisClient:
    if holder == tokens.OPERATOR:
        return app_state.client(participant)
    if participant not in (None, holder):
        raise HTTPException(403, "another participant's figures need the operator's token")
    return app_state.client(holder)


Trader = Annotated[RedisClient, Depends(_trader)]
Reader = Annotated[RedisClient, Depends(_reader)]
