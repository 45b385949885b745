"""What every request passes first: its host and origin, its rate and its size."""

from contextlib import ExitStack
from ipaddress import ip_address

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateclock_services.web.limits import ADDRESS_RATE, MOST_BODY_BYTES, Rate, Streams

_HEADERS = {
    # Plotly sets styles from script, and saves a plot through a blob.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_TOO_LARGE = f"the body is over the limit of {MOST_BODY_BYTES:,} bytes"


class Guard:
    def __init__(self, app: ASGIApp, *, on_loopback: bool, streams: Streams) -> None:
        self._app, self._on_loopback, self._streams = app, on_loopback, streams
        self._rate = Rate(ADDRESS_RATE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        size = 0

        async def receive_bounded() -> Message:
            nonlocal size
            message = await receive()
            if (size := size + len(message.get("body", b""))) > MOST_BODY_BYTES:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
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

    def _admit(self, scope: Scope, held: ExitStack) -> None:
        headers, address = Headers(scope=scope), (scope.get("client") or ("",))[0]
        self._rate.take(address)
        host = headers.get("host", "")
        # Another site's name can be made to point at 127.0.0.1, and would then be its own origin.
        if self._on_loopback and not is_loopback(_without_port(host)):
            raise HTTPException(403, "this server answers only to localhost")
        if "origin" in headers and headers["origin"].partition("://")[2] != host:
            raise HTTPException(403, "pages of other sites may not call this server")
        if int(headers.get("content-length", 0)) > MOST_BODY_BYTES:
            raise HTTPException(413, _TOO_LARGE)
        if scope["path"] == "/api/v1/events":
            held.enter_context(self._streams.hold(address))


def _without_port(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
