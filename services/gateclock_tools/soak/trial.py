"""One soak test on the real stack, from its launch to its raw measurements."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import httpx
import psutil

from gateclock.bus import presence, tokens
from gateclock.bus.backlog import queue_depths
from gateclock.bus.connection import OUTAGES
from gateclock.bus.jobs import HANG_VARIABLE
from gateclock.bus.state import View
from gateclock.domain.errors import RunError
from gateclock.domain.scenario import Scenario
from gateclock.runs.folder import RunFolder
from gateclock_services.listening import LOOPBACK, listen
from gateclock_services.names import REDIS_VARIABLE
from gateclock_services.web_settings import WebSettings
from gateclock_tools.launcher.monitor import HealthMonitor
from gateclock_tools.launcher.play import stop_signals
from gateclock_tools.launcher.process import python_module
from gateclock_tools.launcher.servers import SERVER, ReplicatedServers
from gateclock_tools.launcher.stack import Options, Stack, launch
from gateclock_tools.soak.faults import NETWORK_FAULTS, RELAY, Episode, Faults
from gateclock_tools.soak.plan import HTTP_VARIABLE, Plan
from gateclock_tools.soak.relay import RELAY_HOST, url_through
from gateclock_tools.soak.traders import LISTENING

_LOOK_EVERY_S, _TELL_EVERY_S = 0.05, 5
_MOST_SAMPLES = 2000
# For starting up and for working off a backlog; after that the test fails.
_OVERTIME_S = 180


@dataclass(frozen=True)
class Setting:
    """What a plan is carried out on. Without a `scenario`, on the plan's own market."""

    url: str | None = None
    scenario: Scenario | None = None
    web: WebSettings = field(default_factory=WebSettings)
    replicas: int = 0
    wait_replicas: int = 0


@dataclass
class Trial:
    plan: Plan
    folder: RunFolder
    receipts: Path
    samples: list[dict[str, object]] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)


def run_trial(plan: Plan, out: Path, setting: Setting, tell: Callable[[str], None]) -> Trial:
    scenario, url = setting.scenario or plan.scenario(), setting.url
    folder = RunFolder.create(out / "run", scenario, {}, embedded=url is None)
    trial = Trial(plan, folder, out / "receipts")
    trial.receipts.mkdir()
    (trial.receipts / "plan.json").write_text(plan.model_dump_json())
    listener = listen(LOOPBACK, 0) if plan.viewers or plan.via == "http" else None
    options = Options(
        url,
        workers=plan.workers,
        listener=listener,
        web=setting.web,
        replicas=setting.replicas,
        wait_replicas=setting.wait_replicas,
    )
    deadline = time.monotonic() + plan.seconds + 2 * plan.gate_every_s + _OVERTIME_S
    with (
        stop_signals() as check_signals,
        launch(folder, options) as stack,
    ):

        def wait() -> None:
            check_signals()
            if time.monotonic() > deadline:
                raise RunError(f"the market was still {_OVERTIME_S} s behind; lower the load")
            time.sleep(_LOOK_EVERY_S)

        def wait_for_senders(*marks: str) -> None:
            while sum(len(list(trial.receipts.glob(mark))) for mark in marks) < plan.senders:
                wait()
                list(stack.supervisor.restart_dead(services=False))

        way = _start_load(stack, trial)
        wait_for_senders("*.part")
        if listener:
            # The market does not wait for the web service, whose start would be taken for latency.
            _only(stack, ["web"]).start_services(way)
            while not _answers(options.address):
                wait()
        if plan.traders:
            wait_for_senders(f"*.{LISTENING}")
        others = [service for service in options.services if service != "web"]
        _only(stack, others).start_services(way, **{HANG_VARIABLE: "1"})
        _follow(stack, trial, wait, tell)
        wait_for_senders("*.csv")
    return trial


def _only(stack: Stack, services: list[str]) -> Stack:
    return replace(stack, options=replace(stack.options, services=services))


def _answers(address: str) -> bool:
    with suppress(httpx.HTTPError):
        return httpx.get(f"{address}/api/v1/market", trust_env=False).is_success
    return False


def _start_load(stack: Stack, trial: Trial) -> str:
    """Start the senders, and the relay if a fault needs it. Returns the address for everyone."""
    url, package = stack.bus.url, __name__.rpartition(".")[0]
    if set(trial.plan.faults) & set(NETWORK_FAULTS):
        way_in: list[object]
        if isinstance(stack.servers, ReplicatedServers):
            way_in, relayed = (
                ["ports", *stack.servers.group.ports],
                f"{url}?primary_host={RELAY_HOST}",
            )
        else:
            socket = stack.scratch / "relay.sock"
            way_in, relayed = ["socket", socket], url_through(socket, url)
        relay = python_module(f"{package}.relay", *way_in)
        stack.supervisor.start(RELAY, relay, {REDIS_VARIABLE: url})
        url = relayed
    plan, address, places = trial.plan, stack.options.address, (trial.receipts, stack.folder.path)
    if plan.viewers:
        stack.supervisor.start(
            "viewers", python_module(f"{package}.viewers", address, plan.viewers)
        )
    timer = python_module(f"{package}.timer", *places)
    stack.supervisor.start("timer", timer, {REDIS_VARIABLE: stack.bus.url})
    variables = {REDIS_VARIABLE: url}
    if plan.via == "http":
        issued = [tokens.issue(stack.bus, plan.participant_name(n)) for n in range(plan.owners)]
        (file := stack.scratch / "http.json").write_text(
            json.dumps({"address": address, "tokens": issued})
        )
        variables[HTTP_VARIABLE] = str(file)
    for number in range(plan.senders):
        command = python_module(f"{package}.sender", *places, number)
        stack.supervisor.start(f"sender-{number}", command, variables)
    return url


def _follow(
    stack: Stack, trial: Trial, wait: Callable[[], None], tell: Callable[[str], None]
) -> None:
    plan, monitor, faults = trial.plan, HealthMonitor(stack), Faults(stack, trial.plan)
    trial.episodes = faults.episodes
    began, sampled, told = None, 0.0, 0.0
    meters: dict[int, psutil.Process] = {}
    while not monitor.finished:
        wait()
        before = monitor.view
        notices = monitor.look()
        view = monitor.view if monitor.view is not before else None
        if began is None and view and view.status != "starting":
            began = time.monotonic()
        elapsed_s = time.monotonic() - (began or time.monotonic())
        if began:
            notices = [*notices, *faults.tend(view, elapsed_s)]
        for notice in notices:
            tell(f"{elapsed_s:7.1f} s  {notice}")
        if view and elapsed_s - sampled > max(0.5, plan.seconds / _MOST_SAMPLES):
            sampled = elapsed_s
            with suppress(*OUTAGES):
                trial.samples.append(
                    _sample(stack, view, elapsed_s) | {"cores": _cores(stack, meters)}
                )
        if view and elapsed_s - told > _TELL_EVERY_S:
            told = elapsed_s
            logs = stack.bus.timetable.market_of.items()
            closed = sum(view.head(f"closed:{log}") for log, m in logs if plan.loads(m.name))
            gates = f"{min(closed, plan.gates)} of {plan.gates} gates closed"
            bids = f"{view.count('accepted')} bids taken, {view.count('refused')} refused"
            tell(f"{elapsed_s:7.1f} s  {gates}; {bids}")


def _sample(stack: Stack, view: View, elapsed_s: float) -> dict[str, object]:
    memory = {process.pid: process.memory_bytes for process in presence.processes(stack.bus)}
    children = stack.supervisor.children.values()
    by_name = {
        child.name: memory[child.process.pid] for child in children if child.process.pid in memory
    }
    by_name[SERVER] = presence.server_memory_bytes(stack.bus)
    return {
        "at_s": round(elapsed_s, 2),
        "queue_depth": queue_depths(stack.bus.timetable, view),
        "memory_mb": {name: round(size / 1e6, 1) for name, size in by_name.items()},
    }


def _cores(stack: Stack, meters: dict[int, psutil.Process]) -> dict[str, float]:
    """How many each child has used since the last call."""
    used = {}
    for name, child in stack.supervisor.children.items():
        with suppress(psutil.Error):
            if (pid := child.process.pid) not in meters:
                meters[pid] = psutil.Process(pid)
            used[name] = round(meters[pid].cpu_percent() / 100, 2)
    return used
