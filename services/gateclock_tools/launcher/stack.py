"""The processes of one run, from their start to the clearing up."""

import json
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path

from gateclock.bus import children, lifecycle, presence
from gateclock.bus.connection import OUTAGES
from gateclock.bus.embedded import keep_reserve
from gateclock.bus.run import Bus, RunGone
from gateclock.domain.errors import InputError, RunError
from gateclock.domain.retry import retry
from gateclock.runs.folder import RunFolder
from gateclock_services.listening import address_of
from gateclock_services.names import (
    LISTENER_VARIABLE,
    REDIS_VARIABLE,
    SERVICES,
    WEB_VARIABLE,
    WORKERS,
    module_of,
)
from gateclock_services.web_settings import WebSettings
from gateclock_tools.launcher.process import FORKS_WARM, python_module
from gateclock_tools.launcher.reached import forget_reached, keep_reached, recall_reached
from gateclock_tools.launcher.servers import (
    SENTINEL,
    SERVER,
    START_S,
    OneServer,
    ReplicatedServers,
    Servers,
)
from gateclock_tools.launcher.supervisor import Supervisor

# The longest path that a Unix socket takes is about 100 bytes.
_LONGEST_TEMP_PATH = 60


@dataclass(frozen=True)
class Options:
    """How a run is launched.

    `url` is a Redis that the user named; `services` are those to start on this host.
    The web service starts only with a `listener`, which outlasts its restarts.
    `replicas` are those of the embedded server.
    """

    url: str | None = None
    services: Sequence[str] = SERVICES
    on_wall_clock: bool = False
    workers: int = 1
    listener: socket.socket | None = None
    web: WebSettings = field(default_factory=WebSettings)
    replicas: int = 0
    wait_replicas: int = 0

    @property
    def address(self) -> str:
        """Where users reach the web service, if it runs here."""
        return (self.web.public_url or address_of(self.listener)) if self.listener else ""


@dataclass(frozen=True)
class Stack:
    folder: RunFolder
    bus: Bus
    supervisor: Supervisor
    options: Options
    scratch: Path
    servers: Servers | None = None

    def start_services(self, url: str | None = None, **more_variables: str) -> None:
        """Start the services, and with them the clock; `url` is another way to the server."""
        if FORKS_WARM:
            for service in self.options.services:
                import_module(module_of(service))
        for name, arguments in _children(self.folder, self.options):
            command = python_module("gateclock_tools", "service", *arguments)
            command += ["--run", self.folder.id, "--launched"]
            variables = {REDIS_VARIABLE: url or self.bus.url, **more_variables}
            if name == "web" and (listener := self.options.listener):
                variables[LISTENER_VARIABLE] = str(listener.fileno())
                variables[WEB_VARIABLE] = self.options.web.to_json()
            self.supervisor.start(name, command, variables, beats=True)


@contextmanager
def launch(folder: RunFolder, options: Options) -> Iterator[Stack]:
    """Put a run on its server, or take it up again. An unfinished run is kept for `resume`."""
    with ExitStack() as cleanup:
        cleanup.enter_context(folder.held())
        scratch = scratch_folder()
        supervisor = Supervisor(folder.path / "logs", scratch)
        cleanup.callback(_remove_spent_server, folder)
        cleanup.callback(supervisor.close)
        url, servers = options.url, None
        if url is None:
            servers = _embedded_servers(folder.path / SERVER, supervisor, scratch, options.replicas)
            cleanup.callback(servers.close)
            servers.start()
            cleanup.enter_context(_address_file(folder, url := servers.url))
        stack = Stack(folder, Bus(url, folder.id), supervisor, options, scratch, servers)
        stack.bus.scenario = folder.scenario
        recall_reached(folder, stack.bus)
        cleanup.callback(stack.bus.close)
        put_on_server(stack, partial(_create_or_reopen, stack))
        cleanup.callback(_wind_up, stack)
        yield stack


def _embedded_servers(root: Path, supervisor: Supervisor, scratch: Path, replicas: int) -> Servers:
    keep_reserve(root)
    if replicas:
        return ReplicatedServers(root, supervisor, scratch, replicas)
    return OneServer(root, supervisor, scratch)


def scratch_folder() -> Path:
    short = len(tempfile.gettempdir()) < _LONGEST_TEMP_PATH
    return Path(tempfile.mkdtemp(prefix="gateclock-", dir=None if short else "/tmp"))


def _children(folder: RunFolder, options: Options) -> Iterator[tuple[str, list[str]]]:
    for service in options.services:
        if service == "participants":
            count = folder.scenario.simulators.processes
            for shard in range(count):
                yield f"{service}-{shard}", [service, "--shard", f"{shard}/{count}"]
        elif service in WORKERS and service not in folder.timetable.queues.values():
            continue
        elif service in WORKERS and options.workers > 1:
            yield from ((f"{service}-{number}", [service]) for number in range(options.workers))
        elif service != "web" or options.listener:
            yield service, [service]


@contextmanager
def _address_file(folder: RunFolder, url: str) -> Iterator[None]:
    """Tells the owner's other commands and programs where the embedded server listens."""
    draft, file = folder.path / ".live.json", folder.path / "live.json"
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as stream:
        json.dump({"redis": url}, stream)
    draft.replace(file)
    try:
        yield
    finally:
        file.unlink(missing_ok=True)


def put_on_server(stack: Stack, create: Callable[[], None]) -> None:
    """Call `create` to put the run on the server, waiting for one that is still starting."""

    def restart_server(_: Exception) -> None:
        list(stack.supervisor.restart_dead())

    try:
        retry(create, OUTAGES, START_S, pause_s=0.02, between=restart_server)
    except OUTAGES as error:
        raise RunError(f"the run could not be put on the Redis server: {error}") from None


def _create_or_reopen(stack: Stack) -> None:
    folder, options, place = stack.folder, stack.options, str(stack.folder.path.resolve())
    try:
        lifecycle.reopen(stack.bus, place, options.wait_replicas)
    except RunGone:
        if folder.days:
            raise InputError(
                f"{folder.path}: the Redis server has lost this run, so it cannot go on; "
                "give the --redis that it ran on, or export the days that it has"
            ) from None
        lifecycle.create(
            stack.bus,
            folder.scenario,
            place,
            on_wall_clock=options.on_wall_clock,
            wait_replicas=options.wait_replicas,
        )
    children.report(stack.bus, [])


def _wind_up(stack: Stack) -> None:
    started = stack.supervisor.children.values()
    stack.supervisor.end(
        *(child.name for child in started if child.service not in (SERVER, SENTINEL))
    )
    if not stack.folder.complete:
        with suppress(*OUTAGES, RunGone):
            stack.bus.confirmed(stack.bus.view)
        keep_reached(stack.folder, stack.bus)
    if stack.options.url is None:
        return
    with suppress(*OUTAGES, RunGone):
        lifecycle.end(stack.bus, "finished" if stack.folder.complete else "stopped")
        if stack.folder.complete:
            if set(stack.options.services) != set(SERVICES):
                # Services elsewhere leave at their next beat, and must not write after the removal.
                time.sleep(3 * presence.BEAT_S)
            lifecycle.remove(stack.bus)


def _remove_spent_server(folder: RunFolder) -> None:
    if folder.complete:
        forget_reached(folder)
        shutil.rmtree(folder.path / SERVER, ignore_errors=True)
