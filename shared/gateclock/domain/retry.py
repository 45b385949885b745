"""Trying again through an outage."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def retry(
    work: Callable[[], T],
    errors: tuple[type[Exception], ...],
    patience_s: float,
    *,
    pause_s: float = 0.05,
    between: Callable[[Exception], object] = lambda _: None,
) -> T:
    """Repeat `work` while it raises one of `errors`. After `patience_s`, the error is raised."""
    deadline = time.monotonic() + patience_s
    while True:
        try:
            return work()
        except errors as error:
            if time.monotonic() >= deadline:
                raise
            between(error)
            time.sleep(pause_s)
