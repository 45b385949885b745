"""The socket of the web service."""

import os
import socket
from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import urlsplit

from gateclock.domain.errors import InputError
from gateclock_services.names import LISTENER_VARIABLE

LOOPBACK = "127.0.0.1"
_VIRTUAL = (
    "docker",
    "br-",
    "bridge",
    "veth",
    "virbr",
    "vmnet",
    "vbox",
    "tun",
    "utun",
    "wg",
    "tail",
)


def listen(host: str, port: int) -> socket.socket:
    """Port 0 takes a free one. Under a launcher, the socket is already there."""
    if descriptor := os.environ.get(LISTENER_VARIABLE):
        return socket.socket(fileno=int(descriptor))
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=4096)
    except (OSError, UnicodeError, TypeError) as error:
        raise InputError(f"--host {host} --port {port}: {error}; choose another") from None
    # Accepted connections inherit this; without it a reply in two parts waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    """Where it listens on all addresses, that of this host in its local network."""
    host, port, *_ = listener.getsockname()
    if ip_address(host).is_unspecified:
        host = _network_address()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _network_address() -> str:
    """A phone cannot look up a laptop's name, nor reach a container's bridge or a VPN."""
    import psutil

    is_up = {name for name, stats in psutil.net_if_stats().items() if stats.isup}
    found = [
        (name.startswith(_VIRTUAL), address.address)
        for name, addresses in psutil.net_if_addrs().items()
        for address in addresses
        if name in is_up and address.family == socket.AF_INET and not is_loopback(address.address)
    ]
    return min(found, key=lambda pair: pair[0])[1] if found else LOOPBACK


@lru_cache(maxsize=16)
def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def others_can_reach(address: str) -> bool:
    """Whether an address such as http://127.0.0.1:8000 can work from another device."""
    return not is_loopback(urlsplit(address).hostname or "")
