"""Bids a second through the web service, and through a bare FastAPI route that only adds them."""

import asyncio
import multiprocessing
import socket
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import redis.asyncio
import uvicorn
from fastapi import FastAPI, Request
from stacks import playing

from gateclock.bus import lifecycle, tokens
from gateclock.domain.bids import Bid
from gateclock_services.listening import LOOPBACK, address_of, listen
from gateclock_services.web_settings import NO_LIMITS
from gateclock_tools.soak.http import Connection
from gateclock_tools.soak.plan import Plan, unit_name

CONNECTIONS, UNITS, BATCH = 32, 1000, 100
SECONDS, ROUNDS = 3, 5


def _serve_bare(url: str, listener: socket.socket) -> None:
    app, server = FastAPI(), redis.asyncio.from_url(url)

    @app.post("/bids")
    async def add(request: Request) -> dict[str, bytes]:
        return {"id": await server.xadd("bare", {"bid": await request.body()})}

    uvicorn.Server(uvicorn.Config(app, access_log=False, log_level="warning")).run([listener])


@contextmanager
def bare_route(url: str) -> Iterator[str]:
    with listen(LOOPBACK, 0) as listener:
        process = multiprocessing.get_context("spawn").Process(
            target=_serve_bare, args=(url, listener)
        )
        process.start()
        try:
            yield address_of(listener)
        finally:
            process.kill()


def bids_a_second(folder: Path) -> dict[str, float]:
    """The medians of `bare`, `single` and `batch`, which take turns."""
    plan, ids = Plan(market="day_ahead", participants=UNITS), count()
    with (
        playing(plan.scenario(), folder, ["web"], web=NO_LIMITS) as stack,
        bare_route(stack.bus.url) as bare,
    ):
        bus, ours = stack.bus, stack.options.address
        lifecycle.set_speed(bus, 1)
        lifecycle.steer(bus, "start")
        issued = [tokens.issue(bus, plan.participant_name(n)) for n in range(plan.owners)]
        keys = {"auction": bus.timetable.gate("day_ahead", 0).auction, "id": "ID"}
        sell = [(period, 20.25, 12.5) for period in range(1, 7)]
        bodies = [Bid(unit=unit_name(unit), sell=sell, **keys).to_json() for unit in range(UNITS)]

        async def send(address: str, path: str, many: int, owner: int, until: float) -> int:
            connection, own, sent = Connection(address), bodies[owner :: plan.owners], 0
            while time.monotonic() < until:
                bids = [
                    own[(sent + n) % len(own)].replace(b"ID", b"%d" % next(ids))
                    for n in range(many)
                ]
                body = b"[%s]" % b",".join(bids) if many > 1 else bids[0]
                status, answer = await connection.post(path, issued[owner], body, 60)
                if status != 200 or (address == ours and answer.count(b'"accepted":true') != many):
                    raise AssertionError(f"a bid was refused: {answer[:200]!r}")
                sent += many
            connection.close()
            return sent

        async def rate(address: str, path: str, many: int) -> float:
            began = time.monotonic()
            senders = (
                send(address, path, many, n % plan.owners, began + SECONDS)
                for n in range(CONNECTIONS)
            )
            return sum(await asyncio.gather(*senders)) / (time.monotonic() - began)

        ways = {
            "bare": (bare, "/bids", 1),
            "single": (ours, "/api/v1/bids", 1),
            "batch": (ours, "/api/v1/bids/batch", BATCH),
        }
        rates: dict[str, list[float]] = {name: [] for name in ways}
        for _ in range(1 + ROUNDS):
            for name, way in ways.items():
                rates[name].append(asyncio.run(rate(*way)))
                bus.redis.delete(
                    "bare", *(bus.key(f"{key}:{keys['auction']}") for key in ("bids", "receipts"))
                )
    # The first round waits for the services to start.
    return {name: statistics.median(taken[1:]) for name, taken in rates.items()}
