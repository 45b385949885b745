"""What every service process does around its own work: join a run, beat, and outlast outages.

A service keeps nothing that Redis does not, so any moment is a safe one for it to end.
"""

import gc
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import NoReturn, TypeVar

from gateclock.bus import presence
from gateclock.bus.connection import OUTAGES, reach
from gateclock.bus.directory import choose_run, live_runs
from gateclock.bus.run import VERSION, Bus, RunGone
from gateclock.bus.server_check import check_server
from gateclock.bus.state import ENDED
from gateclock.domain.errors import InputError, RunError
from gateclock.domain.retry import retry
from gateclock_services.names import WORKERS, module_of
from gateclock_services.web_settings import WebSettings

T = TypeVar("T")

_PATIENCE_S = 300
# On a busy host the clock and the server go first, and what nothing waits for goes last.
_NICENESS = {"clock": 0, "recorder": 10, "web": 10}

log = logging.getLogger(__name__)


def host(
    service: str,
    url: str,
    run: str | None,
    shard: tuple[int, int],
    listener: socket.socket | None,
    *,
    launched: bool,
    web: WebSettings,
) -> NoReturn:
    """Run one service in this process.

    `launched` is true under a launcher, whose server may be restarting just now.
    """
    logging.basicConfig(
        level=logging.INFO, format=f"%(asctime)s {service}: %(message)s", force=True
    )
    os.nice(_NICENESS.get(service, 5))
    serve: Callable[..., None] = import_module(module_of(service)).serve
    bus = Bus(url, run) if launched and run else _join(url, run)
    roles = [service]
    _through_outages(lambda: bus.timetable)
    if _through_outages(bus.view).count("services") < VERSION:
        raise RunError(
            f"an older gateclock plays the run {bus.run}; stop it, and resume it with this one"
        )
    if service == "participants":
        shards = range(bus.scenario.simulators.processes)[shard[0] :: shard[1]]
        serve, roles = partial(serve, shards=shards), [f"{service}:{number}" for number in shards]
    if service in WORKERS:
        serve = partial(serve, service=service)
    if listener:
        serve = partial(serve, listener=listener, settings=web)
    gc.freeze()  # A full collection over the libraries would stall a gate for tens of milliseconds.
    gc.set_threshold(20_000)  # A gate's bids are many small objects, with no cycles among them.
    threading.Thread(target=_beat, args=(bus, service, roles), daemon=True).start()
    log.info("serving the run %s", bus.run)
    while True:
        _through_outages(partial(serve, bus))


def check_health(url: str) -> str:
    """Say how this host is doing, or raise `RunError` to fail a container's health check."""
    try:
        connection = reach(url)
    except InputError as error:
        raise RunError(str(error)) from None
    runs = [Bus(url, run, connection) for run in live_runs(connection)]
    for bus in runs:
        for process in presence.alive(bus, bus.view().wall_us):
            if process.host == socket.gethostname():
                return f"{process.service} serves the run {bus.run}"
    if runs:
        raise RunError("no service on this host has a heartbeat")
    return "no run is live"


def _join(url: str, run: str | None) -> Bus:
    connection = reach(url)
    check_server(connection)
    log.info("looking for a run")
    while not (found := _through_outages(lambda: choose_run(connection, run))):
        time.sleep(0.25)
    return Bus(url, found, connection)


def _through_outages(work: Callable[[], T]) -> T:
    logged = 0.0

    def tell(error: Exception) -> None:
        nonlocal logged
        if time.monotonic() - logged > 5:
            logged = time.monotonic()
            log.warning("Redis is away: %s", error)

    try:
        return retry(work, OUTAGES, float("inf"), pause_s=0.1, between=tell)
    except RunGone:
        _leave("the run is over", 0)


def _beat(bus: Bus, service: str, roles: list[str]) -> NoReturn:
    heard = time.monotonic()
    while True:
        try:
            status = presence.beat(bus, service, roles)
            # The control room shows a finished run for as long as its keys are there.
            if status in ENDED and (service, status) != ("web", "finished"):
                _leave(f"the run has {status}", int(status == "failed"))
            heard = time.monotonic()
        except RunGone:
            _leave("the run is over", 0)
        except OUTAGES:
            if time.monotonic() - heard > _PATIENCE_S:
                _leave(f"Redis has been away for {_PATIENCE_S} s", 1)
        time.sleep(presence.BEAT_S)


def _leave(reason: str, code: int) -> NoReturn:
    log.info("%s", reason)
    os._exit(code)
