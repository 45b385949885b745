"""What a route can ask for: the run, and a client that acts as the caller."""

import socket
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer
from fastapi.security.utils import get_authorization_scheme_param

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
from gateclock_services.web.together import Together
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
        self.rate = Rate(settings.limits.token_rate, "token-rate")
        self._clients: dict[str | None, RedisClient] = {}
        self.everyone = self.client(None)
        self.holders = Together(partial(tokens.holders_of, bus))
        self.gate = Together(self.everyone.submit_many)
        self.profits = Profits(bus, self.history)
        # The participants whose pages have signed in since this process started.
        self.joined: set[str] = set()
        # What the System view last read from Redis.
        self.last_heard: dict[str, Any] = {}

    def client(self, participant: str | None) -> RedisClient:
        if participant not in self._clients:
            self._clients[participant] = RedisClient(
                self.bus, _PATIENCE_S, participant=participant, history=self.history
            )
        return self._clients[participant]


def state_of(request: Request) -> AppState:
    app_state: AppState = request.app.state.app_state
    return app_state


async def _app_state(request: Request) -> AppState:
    return state_of(request)


SharedState = Annotated[AppState, Depends(_app_state)]


async def _confirm(app_state: SharedState) -> AsyncIterator[None]:
    yield
    if app_state.bus.watch.wait_replicas:
        await run_in_threadpool(app_state.bus.confirm)


# Holds an answer back until the replicas have what it rests on. A client's calls do that alone.
CONFIRMED = Depends(_confirm, scope="function")


async def _holder_if_any(request: Request) -> str | None:
    """Whose token came with the request, or None if no valid one did."""
    scheme, token = get_authorization_scheme_param(request.headers.get("authorization"))
    if scheme.lower() != "bearer" or not token:
        return None
    return (await state_of(request).holders([token]))[0]


# Only for the contract, which lists the routes that have it.
_TakesToken = Annotated[object, Depends(_BEARER)]


async def _holder(request: Request, _: _TakesToken = None) -> str:
    if (holder := await _holder_if_any(request)) is None:
        advice = "send a valid token as `Authorization: Bearer TOKEN`"
        raise HTTPException(401, advice, {"WWW-Authenticate": "Bearer"})
    state_of(request).rate.take(holder)
    return holder


async def _participant_if_any(request: Request, _: _TakesToken) -> str | None:
    return await _holder_if_any(request) or None


Viewer = Annotated[str | None, Depends(_participant_if_any)]
Holder = Annotated[str, Depends(_holder)]


async def require_operator(holder: Holder) -> None:
    if holder != tokens.OPERATOR:
        raise HTTPException(403, "this needs the operator's token")


async def _is_operator(request: Request) -> bool:
    """False also while Redis is away."""
    with suppress(*OUTAGES):
        return await _holder_if_any(request) == tokens.OPERATOR
    return False


IsOperator = Annotated[bool, Depends(_is_operator)]


async def require_standings(request: Request, _: _TakesToken) -> None:
    """Refuse all but the operator in a run without rounds, as profits are public only in a game."""
    if not state_of(request).scenario.rounds and await _holder(request) != tokens.OPERATOR:
        raise HTTPException(403, "in a run without rounds, this needs the operator's token")


async def _trader(app_state: SharedState, holder: Holder) -> RedisClient:
    if holder == tokens.OPERATOR:
        raise HTTPException(403, "this needs a participant's token; the operator does not trade")
    return app_state.client(holder)


async def trader_of(request: Request) -> RedisClient:
    """As the dependency `Trader`, for a route that has none."""
    return await _trader(state_of(request), await _holder(request))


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
