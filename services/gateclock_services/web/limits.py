"""The limits on what one caller can take, and the answers when they are passed."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

from fastapi import HTTPException

from gateclock_services.web_settings import HttpLimits

_BURST_S = 2
_MOST_CALLERS = 10_000


def too_many(what: str) -> HTTPException:
    return HTTPException(429, f"too many {what}; try again in a second", {"Retry-After": "1"})


class Rate:
    """A bucket for each caller that fills at a steady rate and holds two seconds' worth."""

    def __init__(self, per_second: int) -> None:
        self._per_second = per_second
        self._full_at: dict[str, float] = {}
        self._lock = Lock()

    def take(self, caller: str) -> None:
        with self._lock:
            now = time.monotonic()
            if len(self._full_at) > _MOST_CALLERS:
                self._full_at = {
                    known_caller: at for known_caller, at in self._full_at.items() if at > now
                }
            full_at = max(self._full_at.get(caller, now), now) + 1 / self._per_second
            if full_at - now > _BURST_S:
                raise too_many(f"requests: the limit is {self._per_second} a second")
            self._full_at[caller] = full_at


class Streams:
    def __init__(self, limits: HttpLimits) -> None:
        self._most, self._most_an_address = limits.streams, limits.address_streams
        self.open: Counter[str] = Counter()

    @contextmanager
    def hold(self, address: str) -> Iterator[None]:
        if self.open.total() >= self._most or self.open[address] >= self._most_an_address:
            raise too_many(f"open streams: {self._most_an_address} an address, {self._most} in all")
        self.open[address] += 1
        try:
            yield
        finally:
            self.open -= Counter([address])
