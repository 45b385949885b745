"""Puts the routes, the pages and the guard together."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exception_handlers import http_exception_handler
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel
from starlette.requests import ClientDisconnect
from starlette.routing import Match
from starlette.types import ASGIApp, Receive, Scope, Send

from gateclock.bus.connection import OUTAGES
from gateclock.bus.replicas import NotReplicated
from gateclock.bus.run import Bus
from gateclock.client.over_redis import NotYours, Unknown
from gateclock.domain.errors import InputError, RunError
from gateclock.reports.figure import plotly_script
from gateclock_services.web import bids, game, operator, participant, room, state, system, trading
from gateclock_services.web.context import CONFIRMED, AppState
from gateclock_services.web.contract import INTRODUCTION, as_page, with_messages
from gateclock_services.web.guard import Guard
from gateclock_services.web.metrics import RunMetrics
from gateclock_services.web_settings import WebSettings

_STATIC = Path(__file__).with_name("static")
_STATUS = {Unknown: 404, NotYours: 403, InputError: 409, RunError: 503} | dict.fromkeys(
    OUTAGES, 503
)
_REFUSALS = {
    401: "The token is missing or unknown",
    403: "The token is not good for this",
    404: "The run has no such day, auction or participant",
    409: "The run is in no state for this",
    413: "The body is too large",
    422: "The request is malformed",
    429: "Too many requests or open streams",
    503: "Redis is away; send the same request again",
}


class Refusal(BaseModel):
    detail: str


def build_app(bus: Bus, listener: socket.socket, settings: WebSettings) -> ASGIApp:
    app_state = AppState(bus, listener, settings)
    app_state.broadcaster.registry.register(RunMetrics(bus))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        broadcaster = app_state.broadcaster
        tasks = asyncio.gather(broadcaster.run(), broadcaster.keep_alive())
        yield
        tasks.cancel()

    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="gateclock",
        version=version("gateclock"),
        lifespan=lifespan,
        description=INTRODUCTION,
        docs_url=None,
        redoc_url=None,
        servers=[{"url": settings.public_url}] if settings.public_url else None,
    )
    app.state.app_state = app_state
    refusals: dict[int | str, dict[str, Any]] = {
        status: {"model": Refusal, "description": text} for status, text in _REFUSALS.items()
    }
    for routes in (bids.router, trading.router, operator.router):
        app.include_router(routes, responses=refusals)
    # What only the control room's own pages call is no part of the contract.
    for module in (state, room, participant, game):
        app.include_router(module.router, include_in_schema=False, dependencies=[CONFIRMED])
    app.include_router(system.router, include_in_schema=False)
    _add_pages(app, app_state)
    for kind in (*_STATUS, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    generate = app.openapi
    app.openapi = cache(lambda: with_messages(generate()))  # type: ignore[method-assign]
    return Guard(_with_short_way_for_bids(app), app_state=app_state)


def _with_short_way_for_bids(app: FastAPI) -> ASGIApp:
    """A bid's route needs none of FastAPI's layers, and they would be a third of its cost."""
    route = next(
        found for found in bids.router.routes if getattr(found, "endpoint", 0) is bids.submit
    )

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or route.matches(scope)[0] is not Match.FULL:
            await app(scope, receive, send)
            return
        scope.update(app=app, route=route)
        request = Request(scope, receive)
        try:
            answer = await bids.submit(request)
        except HTTPException as error:
            answer = await http_exception_handler(request, error)
        except tuple(_STATUS) as error:
            answer = await _refuse(request, error)
        except ClientDisconnect:
            return
        await answer(scope, receive, send)

    return serve


def _add_pages(app: FastAPI, app_state: AppState) -> None:
    @app.get("/", include_in_schema=False)
    @app.get("/trade", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    @app.get("/docs", include_in_schema=False)
    def docs() -> HTMLResponse:
        return HTMLResponse(as_page(app.openapi(), _REFUSALS))

    @app.get("/plotly.js", include_in_schema=False)
    async def plotly() -> FileResponse:
        return FileResponse(plotly_script(), headers={"Cache-Control": "max-age=86400"})

    @app.get("/metrics", include_in_schema=False)
    def metrics() -> Response:
        return Response(
            generate_latest(app_state.broadcaster.registry), media_type=CONTENT_TYPE_LATEST
        )

    app.mount("/static", StaticFiles(directory=_STATIC))


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        place = f"{first['loc'][0]} parameter {first['loc'][-1]}"
        return JSONResponse({"detail": f"{place}: {first['msg']}"}, 422)
    status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
    if status != 503:
        return JSONResponse({"detail": str(error)}, status)
    # Any other error of a connection holds the server's address.
    known = [cause for cause in (error, error.__cause__) if isinstance(cause, NotReplicated)]
    why = known[0] if known else "the market's Redis does not answer"
    return JSONResponse({"detail": f"{why}; send the same request again"}, status)
