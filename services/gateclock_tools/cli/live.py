"""Commands that run a market."""

import re
import socket
import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from gateclock.domain.errors import InputError, suggest
from gateclock_services.listening import LOOPBACK, listen
from gateclock_services.names import SERVICES
from gateclock_tools.cli.flags import Redis, RunPath, Settings
from gateclock_tools.cli.steering import steer

if TYPE_CHECKING:
    from gateclock.domain.scenario import Scenario
    from gateclock.runs.folder import RunFolder
    from gateclock_tools.launcher.stack import Options

Port = Annotated[int, Option(min=0, max=65535, help="The web service's port; 0 takes a free one.")]
Host = Annotated[str, Option(help="The web service's address; 0.0.0.0 lets other hosts in.")]
Linger = Annotated[
    float | None, Option(min=0, metavar="SECONDS", help="Keep the web service up after the end.")
]
Services = Annotated[
    str | None,
    Option(
        metavar="A,B", help="Start only these services here, or `none`; others join by --redis."
    ),
]


def run(
    scenario: Annotated[
        str, Argument(metavar="SCENARIO", help="A folder, its scenario.yaml, or a bundled name.")
    ] = "vietnam",
    speed: Annotated[
        str | None, Option(metavar="N|max", help="Market seconds per second, or lock-step.")
    ] = None,
    days: Annotated[int | None, Option(help="How many days to deliver.")] = None,
    seed: Annotated[int | None, Option(help="Decides every random number.")] = None,
    settings: Settings = None,
    out: Annotated[Path | None, Option(metavar="RUN", help="The run folder to make.")] = None,
    redis: Redis = None,
    now: Annotated[bool, Option("--now", help="Start market time at the present moment.")] = False,
    services: Services = None,
    port: Port = 0,
    host: Host = LOOPBACK,
    linger: Linger = None,
) -> None:
    """Play a scenario through the live market, to its last settlement."""
    from gateclock.loading import load_scenario
    from gateclock.runs.folder import RunFolder

    flags = {"speed": speed or (1 if now else None), "days": days, "seed": seed}
    overrides: dict[str, object] = {key: given for key, given in flags.items() if given is not None}
    loaded = load_scenario(scenario, overrides, settings or ())
    if now:
        loaded = load_scenario(scenario, overrides | _from_now(loaded.scenario), settings or ())
    warn(loaded.warnings)
    options = _options(redis, services, lambda: listen(host, port), on_wall_clock=now)
    path = out or new_folder(loaded.scenario.name)
    web = options.listener and {"host": host, "port": options.listener.getsockname()[1]}
    folder = RunFolder.create(path, loaded.scenario, loaded.files, embedded=redis is None, web=web)
    _play(folder, options, linger)


def resume(
    run: RunPath,
    redis: Redis = None,
    services: Services = None,
    port: Annotated[
        int | None, Option(min=0, max=65535, help="Default: the port that the run started on.")
    ] = None,
    host: Annotated[str | None, Option(help="Default: the address that it started on.")] = None,
    linger: Linger = None,
) -> None:
    """Finish a run that was stopped or killed, from its last recorded time; or end a pause."""
    from gateclock.runs.folder import RunFolder

    folder = RunFolder(run)
    if folder.in_use:
        steer(run, redis, "resume")
        return
    if folder.about.get("embedded"):
        redis = None
    elif redis is None and not folder.complete:
        raise InputError(f"{run}: ran on a Redis server of your own; give its address as --redis")
    _play(folder, _options(redis, services, lambda: _listen_again(folder, host, port)), linger)


def _listen_again(folder: "RunFolder", host: str | None, port: int | None) -> socket.socket:
    """Where the run listened before, so that links and trading programs go on working."""
    before = folder.about.get("web") or {"host": LOOPBACK, "port": 0}
    host = host or before["host"]
    try:
        return listen(host, before["port"] if port is None else port)
    except InputError:
        if port is not None:
            raise
    listener = listen(host, 0)
    warn([f"port {before['port']} is not free, so the address changes"])
    return listener


def service(
    name: Annotated[str, Argument(metavar="NAME", help=", ".join(SERVICES))],
    redis: Redis = None,
    run: Annotated[
        str | None, Option(metavar="ID", help="Needed if several runs are live.")
    ] = None,
    shard: Annotated[
        str, Option(metavar="I/N", help="For participants: share I of N of the units, from 0.")
    ] = "0/1",
    port: Port = 8000,
    host: Host = LOOPBACK,
    launched: Annotated[bool, Option(hidden=True)] = False,
) -> None:
    """Run one service. It waits for a run on the server, and ends when that run does."""
    from gateclock_services import host as hosting

    share = re.fullmatch(r"([0-9]{1,4})/([0-9]{1,4})", shard)
    if not share or int(share[1]) >= int(share[2]):
        raise InputError(f"--shard {shard}: write I/N with I below N, such as 0/2 or 1/2")
    name, url = _service_named(name), _required(redis)
    listener = listen(host, port) if name == "web" else None
    hosting.host(name, url, run, (int(share[1]), int(share[2])), listener, launched=launched)


def health(redis: Redis = None) -> None:
    """Exit 0 if a service on this host has a heartbeat in a live run, or no run is live."""
    from gateclock_services.host import check_health

    print(check_health(_required(redis)))


def _required(redis: str | None) -> str:
    if redis is None:
        raise InputError("--redis is missing; give the server's address, such as redis://host:6379")
    return redis


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def warn_about(redis: str | None) -> None:
    """Reach a server that the user named, and say if it could lose bids."""
    from gateclock.bus.connection import durability_warnings, reach

    if redis is not None:
        with reach(redis) as connection:
            warn(durability_warnings(connection))


def _service_named(name: str) -> str:
    if (spelled := name.strip().replace("_", "-")) not in SERVICES:
        raise InputError(f"unknown service {name!r}; {suggest(name, SERVICES)}")
    return spelled


def _options(
    redis: str | None,
    services: str | None,
    listening: Callable[[], socket.socket],
    *,
    on_wall_clock: bool = False,
) -> "Options":
    from gateclock_tools.launcher.stack import Options

    names = list(SERVICES)
    if services is not None:
        if redis is None:
            raise InputError("--services needs --redis, so that the other services can join")
        names = [] if services == "none" else [_service_named(each) for each in services.split(",")]
    warn_about(redis)
    listener = listening() if "web" in names else None
    return Options(redis, list(dict.fromkeys(names)), on_wall_clock, listener=listener)


def _from_now(scenario: "Scenario") -> dict[str, object]:
    """The first day whose day-ahead gate is still to close, with time for the services to start."""
    if scenario.lock_step:
        raise InputError("--now follows the wall clock; leave out --speed max")
    soon = datetime.now(scenario.calendar.zone) + timedelta(minutes=2)
    return {"start": soon.date() + timedelta(1 if soon.time() < scenario.day_ahead.closes else 2)}


def new_folder(name: str) -> Path:
    safe = "".join(letter if letter.isalnum() else "-" for letter in name)[:40]
    stem = f"runs/{safe}-{datetime.now():%Y%m%d-%H%M%S}"
    for number in count(1):
        try:
            (path := Path(stem if number == 1 else f"{stem}-{number}")).mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{stem}: {error.strerror}; choose a place with --out") from None
        break
    return path


def _play(folder: "RunFolder", options: "Options", linger_s: float | None) -> None:
    from gateclock_tools.launcher.play import play

    if linger_s is None:
        # Outside programs get the time to hear of the end and fetch their last statement.
        linger_s = 3 * bool(folder.scenario.outsiders)
    if folder.complete:
        _conclude(folder)
    else:
        play(folder, options, linger_s, lambda: _conclude(folder))


def _conclude(folder: "RunFolder") -> None:
    from gateclock.reports.report import write_report
    from gateclock.reports.summary import summarise
    from gateclock_tools.printing import print_summary

    print_summary(folder, summary := summarise(folder))
    print(f"Report: {write_report(folder, folder.path / 'report.html', summary)}", flush=True)
