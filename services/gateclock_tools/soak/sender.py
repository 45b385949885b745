"""A load process. It is open-loop: each bid is due at its time, however the market is doing."""

import csv
import json
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Lock

from gateclock.bus.run import Bus
from gateclock.client.base import Client
from gateclock.client.over_http import HttpClient
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.domain.calendar import to_us
from gateclock.domain.errors import InputError, RunError
from gateclock.domain.scenario import Scenario
from gateclock.runs.folder import RunFolder
from gateclock_services.names import REDIS_VARIABLE
from gateclock_tools.soak.plan import HTTP_VARIABLE, Plan, participant_name, unit_name
from gateclock_tools.soak.schedule import Due, due_bids, once_running, read_plan

# The two before the last are the seconds from the deadline to when it was due, and was sent.
COLUMNS = (
    "auction", "unit", "id", "answer", "market_us", "due_after_s", "sent_after_s", "latency_ms"
)  # fmt: skip
_MOST_A_BATCH = 64
# A request carries one bid, so a sender keeps several under way. A unit stays with one thread.
_HTTP_THREADS = 4
_PATIENCE_S = 30
# A sender that is this far behind gives the bid up, so that a test ends by itself.
_GIVE_UP_S = 30

Row = tuple[object, ...]


class Sender:
    def __init__(self, bus: Bus, plan: Plan) -> None:
        self._scenario: Scenario = bus.scenario
        self._plan, self._most_a_batch = plan, 1 if plan.via == "http" else _MOST_A_BATCH
        self._over_redis = RedisClient(bus, _PATIENCE_S)
        http = json.loads(os.environ.get(HTTP_VARIABLE, "{}"))
        self._over_http: dict[str, Client] = {
            name: HttpClient(http["address"], token, _PATIENCE_S)
            for name, token in http.get("tokens", {}).items()
        }

    def send_all(self, schedule: Iterable[Due], write: Callable[[list[Row]], None]) -> None:
        batch: list[Due] = []
        for due in schedule:
            if batch and (due.at > time.monotonic() or len(batch) == self._most_a_batch):
                write(list(self._send(batch)))
                batch = []
            if not batch:
                time.sleep(max(0.0, due.at - time.monotonic()))
            batch.append(due)
        write(list(self._send(batch)))

    def _bid(self, due: Due) -> Bid:
        sell, buy = self._plan.steps_of(self._scenario, due.unit, due.gate)
        return Bid(
            id=str(due.number),
            auction=due.gate.auction,
            unit=unit_name(due.unit),
            sell=sell,
            buy=buy,
            # Orders that rest would pile up for as long as the test lasts.
            order_type="ioc" if due.gate.rules.continuous else "limit",
        )

    def _send(self, batch: list[Due]) -> Iterator[Row]:
        if not batch:
            return
        sent = time.monotonic()
        answers: list[tuple[str, int]] = [("unsent", 0)] * len(batch)
        if sent - batch[-1].at < _GIVE_UP_S:
            client = self._over_http.get(participant_name(batch[0].unit), self._over_redis)
            try:
                receipts = client.submit_many([self._bid(due) for due in batch])
                answers = [(got.refusal or "accepted", to_us(got.received_at)) for got in receipts]
            except RunError:
                answers = [("unanswered", 0)] * len(batch)
            except InputError:  # Such as a body over the limit.
                answers = [("rejected", 0)] * len(batch)
        done = time.monotonic()
        for due, answer in zip(batch, answers, strict=True):
            after_s = round(due.at - due.deadline, 6), round(sent - due.deadline, 6)
            latency_ms = round((done - due.at) * 1000, 3)
            yield due.gate.auction, unit_name(due.unit), due.number, *answer, *after_s, latency_ms


def main(folder: Path, run: RunFolder, number: int) -> None:
    """Marks its progress by files: `N.part` once it is ready, renamed `N.csv` when it is done."""
    bus, plan = Bus(os.environ[REDIS_VARIABLE], run.id), read_plan(folder)
    bus.scenario = run.scenario
    sender, gates = Sender(bus, plan), plan.gates_of(run.scenario)
    threads, writing = _HTTP_THREADS if plan.via == "http" else 1, Lock()
    with (draft := folder / f"{number}.part").open("w", newline="") as file:
        (receipts := csv.writer(file)).writerow(COLUMNS)
        timed = once_running(bus, gates)

        def write(rows: list[Row]) -> None:
            with writing:
                receipts.writerows(rows)

        def send_share(thread: int) -> None:
            shares, share = plan.senders * threads, number + thread * plan.senders
            sender.send_all(
                (due for due in due_bids(plan, timed) if due.unit % shares == share), write
            )

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(send_share, range(threads)))
    draft.rename(draft.with_suffix(".csv"))
    signal.pause()


if __name__ == "__main__":
    main(Path(sys.argv[1]), RunFolder(Path(sys.argv[2])), int(sys.argv[3]))
