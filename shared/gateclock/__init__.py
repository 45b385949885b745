"""An electricity market operator. The names in `__all__` are the public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateclock.client.base import Client, connect
    from gateclock.formats.frames import clear
    from gateclock.formats.runs.reading import open_run
    from gateclock.market.bids import Bid, Receipt
    from gateclock.market.errors import InputError, RunError
    from gateclock.simulation.strategies.outlook import Outlook

__all__ = [
    "Bid",
    "Client",
    "InputError",
    "Outlook",
    "Receipt",
    "RunError",
    "clear",
    "connect",
    "open_run",
]

# Each name loads on first use, so that a service or `--help` pays only for what it needs.
_HOMES = {
    "Bid": "gateclock.market.bids",
    "Client": "gateclock.client.base",
    "InputError": "gateclock.market.errors",
    "Outlook": "gateclock.simulation.strategies.outlook",
    "Receipt": "gateclock.market.bids",
    "RunError": "gateclock.market.errors",
    "connect": "gateclock.client.base",
    "open_run": "gateclock.formats.runs.reading",
    "clear": "gateclock.formats.frames",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'gateclock' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
