"""A load process. It is open-loop: each bid is due at its time, however the market is doing."""

import asyncio
import csv
import gc
import os
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from gateclock.bus.run import Bus
from gateclock.client.over_redis import RedisClient
from gateclock.domain.errors import RunError
from gateclock.runs.folder import RunFolder
from gateclock_services.names import REDIS_VARIABLE
from gateclock_services.open_files import raise_open_files
from gateclock_tools.soak.http import Connection
from gateclock_tools.soak.load import (
    COLUMNS,
    GIVE_UP_S,
    PATIENCE_S,
    UNANSWERED,
    UNSENT,
    Load,
    Row,
    Write,
    outcome_of,
    row_of,
)
from gateclock_tools.soak.schedule import Due, due_bids, once_running, read_plan
from gateclock_tools.soak.traders import play_traders

_MOST_A_BATCH = 64


def send_over_redis(bus: Bus, load: Load, schedule: Iterable[Due], write: Write) -> None:
    """The bids that are due go in one call."""
    client, batch = RedisClient(bus, PATIENCE_S), list[Due]()

    def send() -> Iterator[Row]:
        sent, outcomes = time.monotonic(), [UNSENT] * len(batch)
        if batch and sent - batch[-1].at < GIVE_UP_S:
            try:
                outcomes = list(map(outcome_of, client.submit_many(list(map(load.bid, batch)))))
            except RunError:
                outcomes = [UNANSWERED] * len(batch)
        return (row_of(due, outcome, sent) for due, outcome in zip(batch, outcomes, strict=True))

    for due in schedule:
        if batch and (due.at > time.monotonic() or len(batch) == _MOST_A_BATCH):
            write(send())
            batch = []
        if not batch:
            time.sleep(max(0.0, due.at - time.monotonic()))
        batch.append(due)
    write(send())


async def send_over_http(
    load: Load, schedule: Iterable[Due], connections: int, write: Write
) -> None:
    """A request carries one bid. A unit stays with one connection, so its bids keep their order."""
    queues = [asyncio.Queue[Due | None]() for _ in range(connections)]

    async def serve(queue: asyncio.Queue[Due | None]) -> None:
        connection = Connection(load.address)
        while due := await queue.get():
            write([await load.post(connection, due)])
        connection.close()

    async with asyncio.TaskGroup() as tasks:
        for queue in queues:
            tasks.create_task(serve(queue))
        for due in schedule:
            if (early_s := due.at - time.monotonic()) > 0 or not due.number % _MOST_A_BATCH:
                await asyncio.sleep(max(0, early_s))
            queues[due.unit // load.plan.senders % connections].put_nowait(due)
        for queue in queues:
            queue.put_nowait(None)


def main(folder: Path, run: RunFolder, number: int) -> None:
    """Marks its progress by files: `N.part` once it is ready, renamed `N.csv` when it is done."""
    bus, plan = Bus(os.environ[REDIS_VARIABLE], run.id), read_plan(folder)
    bus.scenario = run.scenario
    load, gates = Load(run.scenario, plan), plan.gates_of(run.scenario)
    connections = max(1, len(range(number, plan.connections, plan.senders)))
    raise_open_files()
    gc.freeze()
    with (draft := folder / f"{number}.part").open("w", newline="") as file:
        (receipts := csv.writer(file)).writerow(COLUMNS)
        if plan.traders:
            asyncio.run(play_traders(bus, load, folder, number, connections, receipts.writerows))
        else:
            every_bid = due_bids(plan, once_running(bus, gates))
            schedule = (due for due in every_bid if due.unit % plan.senders == number)
            if plan.via == "http":
                asyncio.run(send_over_http(load, schedule, connections, receipts.writerows))
            else:
                send_over_redis(bus, load, schedule, receipts.writerows)
    draft.rename(draft.with_suffix(".csv"))
    signal.pause()


if __name__ == "__main__":
    main(Path(sys.argv[1]), RunFolder(Path(sys.argv[2])), int(sys.argv[3]))
