"""What every request passes first: its host and origin, its rate and its size."""

import time
from contextlib import ExitStack
from urllib.parse import unquote, urlsplit

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateclock_services.listening import is_loopback
from gateclock_services.web.context import AppState
from gateclock_services.web.limits import Rate

_HEADERS = {
    # Plotly sets styles from script, and saves a plot through a blob.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_RAW_HEADERS = {name.lower().encode(): value.encode() for name, value in _HEADERS.items()}
_BEHIND_A_PROXY = "behind a proxy, start it with --public-url"


class Guard:
    def __init__(self, app: ASGIApp, *, app_state: AppState) -> None:
        settings = app_state.settings
        self._app, self._streams, self._metrics = app, app_state.streams, app_state.http_metrics
        self._on_loopback, self._public = app_state.on_loopback, urlsplit(settings.public_url)
        self._rate, self._most_bytes = (
            Rate(settings.limits.address_rate, "address-rate"),
            settings.limits.body_bytes,
        )
        self._prefix = unquote(self._public.path)
        self._too_large = f"the body is over the limit of {self._most_bytes:,} bytes"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        size, began = 0, time.monotonic()
        # A proxy may pass the public path on, or take it off.
        if self._prefix and f"{scope['path']}/".startswith(f"{self._prefix}/"):
            scope["root_path"] = self._prefix

        async def receive_bounded() -> Message:
            nonlocal size
            message = await receive()
            if (size := size + len(message.get("body", b""))) > self._most_bytes:
                raise HTTPException(413, self._too_large)
            return message

        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = dict(message["headers"])
                if self._public.netloc and b"location" in headers:
                    headers[b"location"] = self._in_public(headers[b"location"].decode()).encode()
                message["headers"] = list((_RAW_HEADERS | headers).items())
                self._metrics.note(scope, message["status"], time.monotonic() - began)
            await send(message)

        with ExitStack() as held:
            try:
                self._admit(scope, held)
            except HTTPException as refusal:
                answer = JSONResponse(
                    {"detail": refusal.detail}, refusal.status_code, refusal.headers
                )
                await answer(scope, receive, send_marked)
            else:
                await self._app(scope, receive_bounded, send_marked)

    def _in_public(self, location: str) -> str:
        """A redirect within this service, at the address that users see."""
        target = urlsplit(location)
        path = self._public.path + target.path.removeprefix(self._public.path)
        return self._public._replace(path=path, query=target.query).geturl()

    def _admit(self, scope: Scope, held: ExitStack) -> None:
        headers, address = Headers(scope=scope), (scope.get("client") or ("",))[0]
        self._rate.take(address)
        host = headers.get("host", "")
        # Another site's name can be made to point at 127.0.0.1, and would then be its own origin.
        name = _without_port(host).lower()
        if self._on_loopback and not is_loopback(name) and name != self._public.hostname:
            raise HTTPException(403, f"this server answers only to localhost; {_BEHIND_A_PROXY}")
        origin, public_origin = headers.get("origin"), "{}://{}".format(*self._public)
        if origin is not None and origin.partition("://")[2] != host and origin != public_origin:
            raise HTTPException(
                403, f"pages of other sites may not call this server; {_BEHIND_A_PROXY}"
            )
        if int(headers.get("content-length", 0)) > self._most_bytes:
            raise HTTPException(413, self._too_large)
        if scope["path"].endswith("/api/v1/events"):
            held.enter_context(self._streams.hold(address))


def _without_port(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
