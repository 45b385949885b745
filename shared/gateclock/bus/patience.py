"""How long a sweep and its workers wait for a server that is away."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gateclock.bus.connection import OUTAGES, without_password
from gateclock.domain.errors import RunError

PATIENCE_S = 120


class Patience:
    """Lets outages pass, until one has lasted for `PATIENCE_S`. It warns as each begins."""

    def __init__(self, url: str, warn: Callable[[str], None]) -> None:
        self._server, self._warn = f"the server at {without_password(url)}", warn
        self._away_since: float | None = None

    @property
    def away(self) -> bool:
        """Whether the last attempt met an outage."""
        return self._away_since is not None

    @contextmanager
    def attempt(self) -> Iterator[None]:
        try:
            yield
        except OUTAGES as error:
            cause = str(error).rstrip(".")
            if self._away_since is None:
                self._away_since = time.monotonic()
                self._warn(f"{self._server} is away ({cause}); waiting up to {PATIENCE_S} s")
            if time.monotonic() - self._away_since >= PATIENCE_S:
                raise RunError(
                    f"{self._server} has been away for {PATIENCE_S} s: {cause}"
                ) from None
        else:
            self._away_since = None
