"""An electricity market operator. The names in `__all__` are the public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateclock.client.base import Client, connect
    from gateclock.formats.frames import clear
    from gateclock.market.bids import Bid, Receipt
    from gateclock.market.errors import InputError, RunError

__all__ = ["Bid", "Client", "InputError", "Receipt", "RunError", "clear", "connect"]

# Each name loads on first use, so that a service or `--help` pays only for what it needs.
_HOMES = {
    "Bid": "gateclock.market.bids",
    "Client": "gateclock.client.base",
    "InputError": "gateclock.market.errors",
    "Receipt": "gateclock.market.bids",
    "RunError": "gateclock.market.errors",
    "connect": "gateclock.client.base",
    "clear": "gateclock.formats.frames",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'gateclock' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
