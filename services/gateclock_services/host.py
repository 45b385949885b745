"""What every service process does around its own work: join a run, beat, and outlast outages.

A service keeps nothing that Redis does not, so any moment is a safe one for it to end.
"""

import gc
import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import NoReturn, TypeVar

from gateclock.bus import presence
from gateclock.bus.connection import OUTAGES, reach, sentinels_of
from gateclock.bus.directory import choose_run, live_runs
from gateclock.bus.run import VERSION, Bus, RunGone
from gateclock.bus.server_check import check_server
from gateclock.bus.state import ENDED
from gateclock.domain.errors import InputError, RunError
from gateclock.domain.retry import retry
from gateclock_services.names import (
    HEALTH_VARIABLE,
    LISTENER_VARIABLE,
    START_AFRESH,
    WORKERS,
    module_of,
)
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
    rejoins: bool,
    web: WebSettings,
) -> NoReturn:
    """Run one service in this process.

    `launched` is true under a launcher, whose server may be restarting just now. So may that
    of a service that `rejoins` its run.
    """
    logging.basicConfig(
        level=logging.INFO, format=f"%(asctime)s {service}: %(message)s", force=True
    )
    serve: Callable[..., None] = import_module(module_of(service)).serve
    bus = Bus(url, run) if (launched or rejoins) and run else _join(url, run)
    bus.watch.on_new_history.append(partial(_start_afresh, bus.run, listener, launched=launched))
    roles = [service]
    _through_outages(lambda: bus.timetable)
    if _through_outages(bus.view).count("services") < VERSION:
        raise RunError(
            f"an older gateclock plays the run {bus.run}; stop it, and resume it with this one"
        )
    # Outsiders' bids wait for the web service.
    if not rejoins and not (service == "web" and bus.scenario.outsiders):
        os.nice(_NICENESS.get(service, 5))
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
    with connection:
        runs = [Bus(url, run) for run in live_runs(connection)]
    for bus in runs:
        for process in presence.alive(bus, bus.view().wall_us):
            if process.host == socket.gethostname():
                return f"{process.service} serves the run {bus.run}"
    if runs:
        raise RunError("no service on this host has a heartbeat")
    return "no run is live"


def _join(url: str, run: str | None) -> Bus:
    with reach(url) as connection:
        check_server(connection)
        log.info("looking for a run")
        while not (found := _through_outages(lambda: choose_run(connection, run))):
            _show_health()
            time.sleep(0.25)
    return Bus(url, found)


def _start_afresh(run: str, listener: socket.socket | None, *, launched: bool) -> NoReturn:
    """What the process remembers, and the work in hand, may rest on writes that are gone."""
    log.info("another server has taken over, so this process starts afresh")
    if launched:
        os._exit(START_AFRESH)
    if listener:
        listener.set_inheritable(True)
        os.environ[LISTENER_VARIABLE] = str(listener.fileno())
    flags = [] if "--rejoins" in sys.orig_argv else ["--run", run, "--rejoins"]
    os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:], *flags])


def _show_health() -> None:
    if file := os.environ.get(HEALTH_VARIABLE):
        with suppress(OSError):
            Path(file).touch()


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


def _beat(bus: Bus, service: str, roles: list[str]) -> None:
    heard = time.monotonic()
    for beat in count():
        try:
            status = presence.beat(bus, service, roles)
            heard = time.monotonic()
            _show_health()
            # The control room shows a finished run for as long as its keys are there.
            if status in ENDED and (service, status) != ("web", "finished"):
                bus.confirm()
                _leave(f"the run has {status}", int(status == "failed"))
            if beat % 2 and (bus.watch.wait_replicas or sentinels_of(bus.redis)):
                bus.check_server()
        except RunGone:
            _leave("the run is over", 0)
        except OUTAGES:
            if time.monotonic() - heard > _PATIENCE_S:
                _leave(f"Redis has been away for {_PATIENCE_S} s", 1)
        time.sleep(presence.BEAT_S)


def _leave(reason: str, code: int) -> NoReturn:
    log.info("%s", reason)
    os._exit(code)
