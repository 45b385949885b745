"""How far some long work has come, on standard error."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import track

T = TypeVar("T")


def progress(steps: Sequence[T], label: str) -> Iterator[T]:
    return progress_of(steps, len(steps), label)


def progress_of(steps: Iterable[T], total: int, label: str) -> Iterator[T]:
    """A bar on a terminal, and a line for each quarter when piped."""
    if (console := Console(stderr=True)).is_terminal:
        yield from track(steps, label, total, console=console, transient=True)
        return
    for done, step in enumerate(steps, 1):
        yield step
        if (quarters := 4 * done // total) > 4 * (done - 1) // total:
            print(f"[{'#####' * quarters:<20}] {label}: {done} of {total}", file=sys.stderr)
