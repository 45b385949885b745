"""The web service: the control room, the participants' HTTP API and the metrics."""

import os
import socket

from gateclock.bus.run import Bus


def serve(bus: Bus, listener: socket.socket) -> None:
    # Loaded here and not by the launcher, so that the market need not wait for it.
    import uvicorn

    from gateclock_services.web.app import build_app

    host = listener.getsockname()[0]
    # No access log: a careless client may put its token in an address.
    config = uvicorn.Config(
        build_app(bus, host),
        access_log=False,
        log_level="warning",
        server_header=False,
        proxy_headers=False,
    )
    server = uvicorn.Server(config)
    server.handle_exit = lambda *_: os._exit(1)  # type: ignore[method-assign]
    server.run([listener])
