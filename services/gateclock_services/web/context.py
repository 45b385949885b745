"""What a route can ask for: the run, and a client that acts as the caller."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from gateclock.bus import tokens
from gateclock.bus.run import Bus
from gateclock.client.over_redis import RedisClient
from gateclock.live.history import History
from gateclock_services.web.broadcaster import EventBroadcaster
from gateclock_services.web.limits import PARTICIPANT_RATE, Rate, Streams

# A caller over HTTP tries again by itself, so a request is not kept waiting for long.
_PATIENCE_S = 1
_BEARER = HTTPBearer(auto_error=False, description="A participant's token, or the operator's.")


class AppState:
    """What all requests share."""

    def __init__(self, bus: Bus) -> None:
        self.bus, self.scenario = bus, bus.scenario
        self.timetable = bus.timetable
        self.history = History(bus)
        self.broadcaster = EventBroadcaster(bus)
        self.streams = Streams()
        self.rate = Rate(PARTICIPANT_RATE)
        self.everyone = self.client(None)

    def client(self, participant: str | None) -> RedisClient:
        return RedisClient(self.bus, _PATIENCE_S, participant=participant, history=self.history)


async def _app_state(request: Request) -> AppState:
    app_state: AppState = request.app.state.app_state
    return app_state


SharedState = Annotated[AppState, Depends(_app_state)]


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
    """For public routes, which need no token and refuse none."""
    if bearer is None or not app_state.scenario.markets:
        return None
    return tokens.holder_of(app_state.bus, bearer.credentials) or None


Viewer = Annotated[str | None, Depends(_participant_if_any)]
Holder = Annotated[str, Depends(_holder)]


async def require_operator(holder: Holder) -> None:
    if holder != tokens.OPERATOR:
        raise HTTPException(403, "this needs the operator's token")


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
