"""The web service: the control room, the participants' HTTP API and the metrics."""

import gc
import os
import socket

from gateclock.bus.run import Bus
from gateclock_services.open_files import raise_open_files
from gateclock_services.web_settings import WebSettings


def serve(bus: Bus, listener: socket.socket, settings: WebSettings) -> None:
    # Loaded here and not by the launcher, so that the market need not wait for it.
    import uvicorn

    from gateclock_services.web.app import build_app

    raise_open_files()
    # No access log: a careless client may put its token in an address.
    config = uvicorn.Config(
        build_app(bus, listener, settings),
        access_log=False,
        log_level="warning",
        server_header=False,
        backlog=4096,
        proxy_headers=bool(settings.proxies),
        forwarded_allow_ips=list(settings.proxies),
    )
    gc.freeze()  # A full collection over the libraries would hold bids up.
    server = uvicorn.Server(config)
    server.handle_exit = lambda *_: os._exit(1)  # type: ignore[method-assign]
    server.run([listener])
