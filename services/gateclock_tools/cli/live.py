"""Commands that run a market."""

import socket
import sys
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from gateclock.domain.errors import InputError, RunError
from gateclock_services.listening import LOOPBACK, listen
from gateclock_services.names import SERVICES
from gateclock_services.web_settings import WebSettings
from gateclock_tools.cli.flags import (
    Host,
    Limits,
    Port,
    Proxies,
    PublicUrl,
    Redis,
    Replicas,
    RunPath,
    Settings,
    WaitReplicas,
)
from gateclock_tools.cli.folders import folder_to_resume, mark_latest, new_folder
from gateclock_tools.cli.replication import replication_of
from gateclock_tools.cli.service import service_named
from gateclock_tools.cli.steering import steer
from gateclock_tools.cli.warnings import warn

if TYPE_CHECKING:
    from gateclock.domain.scenario import Scenario
    from gateclock.engine.record import DayRecord
    from gateclock.runs.folder import RunFolder
    from gateclock_tools.launcher.stack import Options


ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A folder, its scenario.yaml, or a bundled name.")
]
Days = Annotated[int | None, Option(help="How many days to deliver.")]
Seed = Annotated[int | None, Option(help="Decides every random number.")]
NewRun = Annotated[Path | None, Option(metavar="RUN", help="The run folder to make.")]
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
    scenario: ScenarioName = "vietnam",
    speed: Annotated[
        str | None, Option(metavar="N|max", help="Market seconds per second, or lock-step.")
    ] = None,
    days: Days = None,
    seed: Seed = None,
    settings: Settings = None,
    out: NewRun = None,
    redis: Redis = None,
    now: Annotated[bool, Option("--now", help="Start market time at the present moment.")] = False,
    rounds: Annotated[
        bool, Option("--rounds", help="Wait at each day-ahead gate until the operator closes it.")
    ] = False,
    may_resume: Annotated[
        bool,
        Option("--resume", help="Go on with the unfinished run in --out or runs/latest, if any."),
    ] = False,
    services: Services = None,
    port: Port = 0,
    host: Host = LOOPBACK,
    linger: Linger = None,
    public_url: PublicUrl = None,
    proxies: Proxies = None,
    limits: Limits = None,
    replicas: Replicas = None,
    wait_replicas: WaitReplicas = None,
) -> None:
    """Play a scenario through the live market, to its last settlement."""
    from gateclock.loading import load_scenario
    from gateclock.runs.folder import RunFolder
    from gateclock_tools.launcher.stack import Options

    flags = {
        "speed": speed or (1 if now else None),
        "days": days,
        "seed": seed,
        "rounds": rounds or None,
    }
    overrides: dict[str, object] = {key: given for key, given in flags.items() if given is not None}
    loaded = load_scenario(scenario, overrides, settings or ())
    if now:
        loaded = load_scenario(scenario, overrides | _from_now(loaded.scenario), settings or ())
    warn(loaded.warnings)
    if may_resume and (earlier := folder_to_resume(out, loaded.scenario, redis)):
        resume(
            earlier,
            redis,
            services,
            port or None,
            host,
            linger,
            public_url,
            proxies,
            limits,
            replicas,
            wait_replicas,
        )
        return
    if loaded.scenario.rounds and speed not in (None, "max"):
        warn(["--speed has no effect in rounds, which are played as fast as they can be"])
    web_settings = WebSettings().changed(public_url, proxies, limits)
    names, replication = (
        _service_names(services, redis),
        replication_of(redis, replicas, wait_replicas),
    )
    listener = listen(host, port) if "web" in names else None
    options = Options(
        redis, names, now, listener=listener, web=web_settings, **replication._asdict()
    )
    path = out or new_folder(loaded.scenario.name)
    web = options.listener and {
        "host": host,
        "port": options.listener.getsockname()[1],
        "settings": web_settings.to_json(),
    }
    folder = RunFolder.create(
        path,
        loaded.scenario,
        loaded.files,
        embedded=redis is None,
        web=web,
        **replication._asdict(),
    )
    if may_resume and out is None:
        mark_latest(path)
    _play(folder, options, linger)


def simulate(
    scenario: ScenarioName = "vietnam",
    days: Days = None,
    seed: Seed = None,
    settings: Settings = None,
    out: NewRun = None,
) -> None:
    """Play a scenario with no server. The results are those of --speed max."""
    from gateclock.engine.second_process import days_of
    from gateclock.loading.to_simulate import load_to_simulate

    loaded = load_to_simulate(scenario, days, seed, settings or ())
    warn(loaded.warnings)
    with days_of(loaded.scenario) as played:
        from gateclock.runs.folder import RunFolder

        path = out or new_folder(loaded.scenario.name)
        _record(RunFolder.create(path, loaded.scenario, loaded.files, simulated=True), played)


def _record(folder: "RunFolder", days: Iterator["DayRecord"]) -> None:
    from gateclock.runs.recording import record_days
    from gateclock_tools.progress_bar import progress_of

    try:
        with folder.held():
            if not folder.complete:
                record_days(folder, progress_of(days, len(folder.scenario.calendar.days), "days"))
    except KeyboardInterrupt:
        raise RunError(f"stopped\nTo go on with the run: gateclock resume {folder.path}") from None
    _conclude(folder)


def resume(
    run: RunPath,
    redis: Redis = None,
    services: Services = None,
    port: Annotated[
        int | None, Option(min=0, max=65535, help="Default: the port that the run started on.")
    ] = None,
    host: Annotated[str | None, Option(help="Default: the address that it started on.")] = None,
    linger: Linger = None,
    public_url: PublicUrl = None,
    proxies: Proxies = None,
    limits: Limits = None,
    replicas: Replicas = None,
    wait_replicas: WaitReplicas = None,
) -> None:
    """Finish a run that was stopped or killed, from its last recorded time; or end a pause."""
    from gateclock.runs.folder import RunFolder
    from gateclock.runs.own_contracts import RecordedAnswers, take_mended_code
    from gateclock_tools.launcher.stack import Options

    folder = RunFolder(run)
    if folder.in_use and not folder.about.get("simulated"):
        steer(run, redis, "resume")
        return
    if not (folder.complete or folder.in_use):
        warn(take_mended_code(folder))
    if folder.about.get("simulated"):
        from gateclock.engine.contract_answers import CodeAnswers
        from gateclock.engine.second_process import days_of

        answers = CodeAnswers(folder.scenario, RecordedAnswers(folder).amounts)
        with closing(answers), days_of(folder.scenario, answers) as played:
            _record(folder, played)
        return
    if folder.about.get("embedded"):
        redis = None
        if replicas is None:
            replicas = folder.about.get("replicas")
            if wait_replicas is None:
                wait_replicas = folder.about.get("wait_replicas")
    elif redis is None and not folder.complete:
        raise InputError(f"{run}: ran on a Redis server of your own; give its address as --redis")
    before = WebSettings.from_json((folder.about.get("web") or {}).get("settings"))
    web = before.changed(public_url, proxies, limits)
    names = _service_names(services, redis)
    replication = replication_of(redis, replicas, wait_replicas, folder.id)
    listener = _listen_again(folder, host, port) if "web" in names else None
    _play(
        folder, Options(redis, names, listener=listener, web=web, **replication._asdict()), linger
    )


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


def _service_names(services: str | None, redis: str | None) -> list[str]:
    if services is None:
        return list(SERVICES)
    if redis is None:
        raise InputError("--services needs --redis, so that the other services can join")
    names = [] if services == "none" else map(service_named, services.split(","))
    return list(dict.fromkeys(names))


def _from_now(scenario: "Scenario") -> dict[str, object]:
    """The first day whose day-ahead gate is still to close, with time for the services to start."""
    if scenario.lock_step:
        raise InputError("--now follows the wall clock; leave out --speed max and --rounds")
    soon = datetime.now(scenario.calendar.zone) + timedelta(minutes=2)
    return {"start": soon.date() + timedelta(1 if soon.time() < scenario.day_ahead.closes else 2)}


def _play(folder: "RunFolder", options: "Options", linger_s: float | None) -> None:
    from gateclock_tools.launcher.play import play

    if linger_s is None and folder.scenario.rounds:
        # A lecturer talks about the final standings; a script should not hang on them.
        linger_s = float("inf") if sys.stderr.isatty() else 15
    elif linger_s is None:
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
