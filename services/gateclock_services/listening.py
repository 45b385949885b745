"""The socket of the web service."""

import os
import socket

from gateclock.domain.errors import InputError
from gateclock_services.names import LISTENER_VARIABLE

LOOPBACK = "127.0.0.1"


def listen(host: str, port: int) -> socket.socket:
    """Port 0 takes a free one. Under a launcher, the socket is already there."""
    if descriptor := os.environ.get(LISTENER_VARIABLE):
        return socket.socket(fileno=int(descriptor))
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, UnicodeError, TypeError) as error:
        raise InputError(f"--host {host} --port {port}: {error}; choose another") from None
    # Accepted connections inherit this; without it a reply in two parts waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    if host in ("0.0.0.0", "::"):
        return f"http://{socket.gethostname()}:{port}"
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
