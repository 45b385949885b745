"""Whole trading programs: each listens to its own event stream, and bids as a gate opens."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator
from functools import lru_cache
from pathlib import Path

from pydantic import BaseModel

from gateclock.bus.connection import patiently
from gateclock.bus.events import event_number
from gateclock.bus.run import Bus
from gateclock.live.messages import Event
from gateclock_tools.soak.http import Connection
from gateclock_tools.soak.load import PATIENCE_S, Load, Write
from gateclock_tools.soak.schedule import Due, TimedGate, once_running

LISTENING, HEARD = "listening", "heard"
_KINDS = ("gate_opened", "cleared")
_PAUSE_S = 0.2


class Heard(BaseModel):
    """What one process's traders heard. `delays_ms` count from when an event was stored.

    `events` has each trader's count. `lost` are openings and results that one did not hear once.
    """

    delays_ms: dict[str, list[float]] = {kind: [] for kind in _KINDS}
    events: list[int] = []
    lost: int = 0


async def play_traders(
    bus: Bus, load: Load, folder: Path, sender: int, connections: int, write: Write
) -> None:
    """Marks by `N.listening` that all have their streams, and leaves `N.heard`."""
    units = range(sender, load.plan.participants, load.plan.senders)
    gates, heard = load.plan.gates_of(load.scenario), Heard()
    # An event's id starts with the server's time in ms.
    ahead_s = patiently(bus.view).wall_us / 1e6 - time.monotonic()
    in_flight, listening = asyncio.Semaphore(connections), asyncio.Barrier(len(units) + 1)

    async def timed_gates() -> dict[str, TimedGate]:
        await listening.wait()
        (folder / f"{sender}.{LISTENING}").touch()
        return {at.gate.auction: at for at in await asyncio.to_thread(once_running, bus, gates)}

    async def trade(unit: int, bidding: asyncio.TaskGroup) -> None:
        connection, one_at_a_time = Connection(load.address), asyncio.Lock()
        count, times_heard = 0, Counter[tuple[str, str]]()

        async def bid(auction: str, at: float) -> None:
            gate, _, closes = (await timed)[auction]
            # It was due in time, also if the trader heard of the gate too late.
            due = Due(min(at, closes - 1e-6), closes, gate, 0, unit)
            async with one_at_a_time, in_flight:
                write([await load.post(connection, due)])

        async for event in _events(load, unit, listening):
            count, now = count + 1, time.monotonic()
            if event.type in _KINDS and event.auction and event.auction.id in auctions:
                times_heard[event.type, event.auction.id] += 1
                stored = event_number(event.id)[0] / 1000 - ahead_s
                heard.delays_ms[event.type].append(round(max(0, now - stored) * 1000, 1))
                if event.type == "gate_opened":
                    bidding.create_task(bid(event.auction.id, now))
        heard.events.append(count)
        heard.lost += sum(times_heard[kind, name] != 1 for kind in _KINDS for name in auctions)

    auctions = {gate.auction for gate in gates}
    async with asyncio.TaskGroup() as tasks:
        timed = tasks.create_task(timed_gates())
        for unit in units:
            tasks.create_task(trade(unit, tasks))
    (folder / f"{sender}.{HEARD}").write_text(heard.model_dump_json())


async def _events(load: Load, unit: int, listening: asyncio.Barrier) -> AsyncIterator[Event]:
    """Until the run ends, or nothing has come for a long time."""
    connection, after, heard_at = Connection(load.address), "0", None
    began = time.monotonic()
    while time.monotonic() - (heard_at or began + PATIENCE_S) < PATIENCE_S:
        path, rest = f"/api/v1/events?seconds=3600&after={after}", b""
        async for chunk in connection.chunks(path, load.token_of(unit)):
            if heard_at is None:
                await listening.wait()
            heard_at = time.monotonic()
            *whole, rest = (rest + chunk).split(b"\n\n")
            for event in filter(None, map(_event, whole)):
                after = event.id
                yield event
                if event.ends_run:
                    return
        await asyncio.sleep(_PAUSE_S)
    if heard_at is None:
        await listening.wait()


@lru_cache(maxsize=1000)
def _event(message: bytes) -> Event | None:
    """All traders get the same bytes, so they are parsed once."""
    data = message.partition(b"data:")[2]
    return Event.model_validate_json(data) if data else None


def read_heard(folder: Path) -> Heard:
    parts = [Heard.model_validate_json(file.read_bytes()) for file in folder.glob(f"*.{HEARD}")]
    counts = [count for part in parts for count in part.events]
    return Heard(
        delays_ms={kind: [ms for part in parts for ms in part.delays_ms[kind]] for kind in _KINDS},
        events=counts,
        lost=max(sum(part.lost for part in parts), sum(max(counts) - count for count in counts)),
    )
