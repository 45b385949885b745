"""The two ways in which a command ends badly."""

from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """Bad input. The message says where, what is wrong and what would be right. Exit code 2."""


class RunError(RuntimeError):
    """Good input, but the work could not be done. Exit code 1."""


def all_of(readers: Mapping[str, Callable[[], T]]) -> dict[str, T]:
    """What each reader gives, or one `InputError` with the faults of them all."""
    found, faults = {}, []
    for name, read in readers.items():
        try:
            found[name] = read()
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return found


def suggest(name: str, known: Iterable[str]) -> str:
    """What to write in place of an unknown name.

    >>> suggest("nort", ["north", "south"])
    "did you mean 'north'?"
    >>> suggest("x", ["north", "south"])
    'use one of: north, south'
    """
    names = list(known)
    folded = {known.casefold(): known for known in names}
    if close := get_close_matches(name.casefold(), folded, n=1):
        return f"did you mean {folded[close[0]]!r}?"
    if not names:
        return "none is declared"
    return "use one of: " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
