"""An electricity market operator. The names in `__all__` are the public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from gateclock.registration import register_with_gymnasium

if TYPE_CHECKING:
    from gateclock.api import open_run, simulate
    from gateclock.bidders.strategies.outlook import Outlook
    from gateclock.client.base import Client
    from gateclock.client.connect import connect
    from gateclock.dataframes.clear import clear
    from gateclock.domain.bids import Bid, Receipt
    from gateclock.domain.errors import InputError, RunError
    from gateclock.learning import make_env, make_parallel_env
    from gateclock.sweeps.sweep import sweep

__all__ = [
    "Bid",
    "Client",
    "InputError",
    "Outlook",
    "Receipt",
    "RunError",
    "clear",
    "connect",
    "make_env",
    "make_parallel_env",
    "open_run",
    "simulate",
    "sweep",
]

# Each name loads on first use, so that a service or `--help` pays only for what it needs.
_HOMES = {
    "Bid": "gateclock.domain.bids",
    "Client": "gateclock.client.base",
    "InputError": "gateclock.domain.errors",
    "Outlook": "gateclock.bidders.strategies.outlook",
    "Receipt": "gateclock.domain.bids",
    "RunError": "gateclock.domain.errors",
    "connect": "gateclock.client.connect",
    "open_run": "gateclock.api",
    "simulate": "gateclock.api",
    "sweep": "gateclock.sweeps.sweep",
    "make_env": "gateclock.learning",
    "make_parallel_env": "gateclock.learning",
    "clear": "gateclock.dataframes.clear",
}
register_with_gymnasium()


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'gateclock' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
