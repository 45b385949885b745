"""One consistent look at a run: the time, and how far each log has come."""

from dataclasses import dataclass
from typing import Any

import orjson

from gateclock.domain.calendar import SECOND_US

ENDED = frozenset({"finished", "failed", "stopped"})


@dataclass(frozen=True)
class View:
    wall_us: int
    market_us: int
    fields: dict[str, str]

    @classmethod
    def parse(cls, reply: bytes) -> "View":
        wall_us, market_us, flat = orjson.loads(reply)
        return cls(int(wall_us), int(market_us), dict(zip(flat[::2], flat[1::2], strict=True)))

    @property
    def status(self) -> str:
        """starting, running, paused, finished, failed or stopped."""
        return self.fields["status"]

    @property
    def rate(self) -> float:
        """Market seconds per second right now: 0 in lock-step, and unless running."""
        return float(self.fields["rate"])

    def head(self, log: str) -> int:
        """How many items a log has had, which is the index of its next."""
        return int(self.fields.get(f"head:{log}", 0))

    def count(self, name: str) -> int:
        return int(self.fields.get(name, 0))

    def job(self, queue: str) -> dict[str, Any]:
        """The job that a queue has in hand, or nothing."""
        job: dict[str, Any] = orjson.loads(self.fields.get(f"job:{queue}", "{}"))
        return job if job.get("index") == self.head(queue) else {}

    def seconds_until(self, market_us: int) -> float:
        """Wall time until a market time; infinite while the clock stands."""
        if market_us <= self.market_us:
            return 0.0
        return (market_us - self.market_us) / self.rate / SECOND_US if self.rate else float("inf")
