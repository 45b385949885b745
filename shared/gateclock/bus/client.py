"""A participant's client over Redis."""

from collections.abc import Sequence
from typing import Self

from gateclock.bus import intake
from gateclock.bus.connection import reach, without_password
from gateclock.bus.lifecycle import choose_run
from gateclock.bus.run import Bus
from gateclock.market.bids import Bid, Receipt
from gateclock.market.calendar import to_us
from gateclock.market.errors import InputError


class RedisClient:
    """Sends bids to a run. It tries again through an outage, which the bids' ids make safe."""

    def __init__(self, bus: Bus, patience_s: float = 10, *, seeded: bool = False) -> None:
        """In lock-step, where time stands still, a `seeded` sender's bids arrive as stamped."""
        self._seeded = seeded
        self._bus = bus
        self._patience_s = patience_s

    @classmethod
    def open(cls, url: str, run: str | None = None, patience_s: float = 10) -> Self:
        connection = reach(url)
        if (found := choose_run(connection, run)) is None:
            connection.close()
            raise InputError(f"no run is live on {without_password(url)}; start one first")
        return cls(Bus(url, found, connection), patience_s)

    def submit(self, bid: Bid) -> Receipt:
        return self.submit_many([bid])[0]

    def submit_many(self, bids: Sequence[Bid]) -> list[Receipt]:
        sent_us = [to_us(bid.sent_at) for bid in bids if bid.sent_at] if self._seeded else []
        return intake.submit(self._bus, bids, self._patience_s, sent_us)

    def close(self) -> None:
        self._bus.close()
