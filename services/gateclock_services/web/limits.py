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


def too_many(what: str, name: str) -> HTTPException:
    advice = f"try again in a second, or ask the operator for a higher --http-limit {name}"
    return HTTPException(429, f"too many {what}; {advice}", {"Retry-After": "1"})


class Rate:
    """A bucket for each caller that fills at a steady rate and holds two seconds' worth."""

    def __init__(self, per_second: int, name: str) -> None:
        self._per_second, self._name = per_second, name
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
                raise too_many(f"requests: the limit is {self._per_second} a second", self._name)
            self._full_at[caller] = full_at

    def charge(self, caller: str, requests: int) -> None:
        """Count a request that was let in as so many more, for which later ones wait."""
        with self._lock:
            self._full_at[caller] = (
                self._full_at.get(caller, time.monotonic()) + requests / self._per_second
            )


class Streams:
    def __init__(self, limits: HttpLimits) -> None:
        self._most, self._most_an_address = limits.streams, limits.address_streams
        self.open: Counter[str] = Counter()

    @contextmanager
    def hold(self, address: str) -> Iterator[None]:
        if self.open[address] >= self._most_an_address:
            limit = f"the limit is {self._most_an_address} for an address"
            raise too_many(f"open streams: {limit}", "address-streams")
        if self.open.total() >= self._most:
            raise too_many(f"open streams: the limit is {self._most} in all", "streams")
        self.open[address] += 1
        try:
            yield
        finally:
            self.open -= Counter([address])
