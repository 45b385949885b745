"""An electricity market operator. The names in `__all__` are the public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateclock.formats.frames import clear
    from gateclock.market.errors import InputError

__all__ = ["InputError", "clear"]

# Each name loads on first use, so that a service or `--help` pays only for what it needs.
_HOMES = {
    "InputError": "gateclock.market.errors",
    "clear": "gateclock.formats.frames",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'gateclock' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
