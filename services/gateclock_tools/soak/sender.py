"""A load process. It is open-loop: each bid is due at its time, however the market is doing."""

import csv
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from gateclock.bus.connection import OUTAGES
from gateclock.bus.run import Bus
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.domain.calendar import SECOND_US, to_us
from gateclock.domain.errors import RunError
from gateclock.domain.gate import Gate
from gateclock.domain.orders import Step
from gateclock.simulation.seeded import draw
from gateclock_services.names import REDIS_VARIABLE
from gateclock_tools.soak.plan import Plan, unit_name

COLUMNS = ("auction", "unit", "id", "answer", "market_us", "sent_after_s", "latency_ms")
_MOST_A_BATCH = 64
_PATIENCE_S = 30
# A sender that is this far behind gives the bid up, so that a test ends by itself.
_GIVE_UP_S = 30


class Due(NamedTuple):
    """Times are by this process's monotonic clock."""

    at: float
    deadline: float
    gate: Gate
    number: int
    unit: int


class Sender:
    def __init__(self, bus: Bus, plan: Plan, number: int) -> None:
        self._bus, self._plan, self._number = bus, plan, number
        self._client = RedisClient(bus, _PATIENCE_S)
        self._steps = lru_cache(maxsize=plan.participants)(self._make_steps)

    def send_all(self, receipts: Any) -> None:
        batch: list[Due] = []
        for due in self._schedule():
            if batch and (due.at > time.monotonic() or len(batch) == _MOST_A_BATCH):
                receipts.writerows(self._send(batch))
                batch = []
            if not batch:
                time.sleep(max(0.0, due.at - time.monotonic()))
            batch.append(due)
        receipts.writerows(self._send(batch))

    def _schedule(self) -> Iterator[Due]:
        while True:
            with suppress(*OUTAGES):
                if (view := self._bus.view()).status == "running":
                    break
            time.sleep(0.01)
        # Read after the server's answer, so a deadline is never taken for earlier than it is.
        zero = min(self._zero(view.rate) for _ in range(5))
        offsets = list(self._plan.offsets_s(self._number))
        for gate in self._plan.gates_of(self._bus.scenario):
            deadline = zero + gate.closes_us / view.rate / SECOND_US
            yield from (Due(deadline + at, deadline, gate, bid, unit) for bid, unit, at in offsets)

    def _zero(self, rate: float) -> float:
        market_us = self._bus.view().market_us
        return time.monotonic() - market_us / rate / SECOND_US

    def _make_steps(self, unit: int, periods: int) -> tuple[list[Step], list[Step]]:
        """Steps from period 1: all to sell for a day, and half up, half down for a cycle."""
        count, base = self._plan.steps, 20 + 50 * draw(self._plan.seed, unit)
        mw = max(0.001, round((50 if periods > 1 else 10) * periods / count, 3))
        steps = [
            (1 + n % periods, round(base + n // periods % 100 * 0.37, 2), mw) for n in range(count)
        ]
        if periods > 1:
            return steps, []
        return steps[::2], [(period, round(price - 40, 2), mw) for period, price, mw in steps[1::2]]

    def _bid(self, due: Due) -> Bid:
        first = due.gate.periods[0]
        sides = self._steps(due.unit, len(due.gate.periods))
        sell, buy = (s if first == 1 else [(first, price, mw) for _, price, mw in s] for s in sides)
        return Bid(
            id=str(due.number),
            auction=due.gate.auction,
            unit=unit_name(due.unit),
            sell=sell,
            buy=buy,
        )

    def _send(self, batch: list[Due]) -> Iterator[tuple[object, ...]]:
        if not batch:
            return
        sent = time.monotonic()
        answers: list[tuple[str, int]] = [("unsent", 0)] * len(batch)
        if sent - batch[-1].at < _GIVE_UP_S:
            try:
                receipts = self._client.submit_many([self._bid(due) for due in batch])
                answers = [
                    (each.refusal or "accepted", to_us(each.received_at)) for each in receipts
                ]
            except RunError:
                answers = [("unanswered", 0)] * len(batch)
        done = time.monotonic()
        for due, answer in zip(batch, answers, strict=True):
            times = round(sent - due.deadline, 6), round((done - due.at) * 1000, 3)
            yield due.gate.auction, unit_name(due.unit), due.number, *answer, *times


def main(folder: Path, run: str, number: int) -> None:
    """Marks its progress by files: `N.part` once it is ready, renamed `N.csv` when it is done."""
    bus = Bus(os.environ[REDIS_VARIABLE], run)
    plan = Plan.model_validate_json((folder / "plan.json").read_bytes())
    bus.scenario = plan.scenario()
    with (draft := folder / f"{number}.part").open("w", newline="") as file:
        (receipts := csv.writer(file)).writerow(COLUMNS)
        Sender(bus, plan, number).send_all(receipts)
    draft.rename(draft.with_suffix(".csv"))
    signal.pause()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
