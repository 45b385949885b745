"""`gateclock.sweep`: check every case, hand the runs to workers, and keep what comes back."""

import logging
import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from hashlib import sha256
from importlib.metadata import version
from itertools import islice
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd

from gateclock.bus.connection import OUTAGES, reach
from gateclock.bus.embedded import server_url
from gateclock.bus.sweep_queue import JobEnd, SweepQueue
from gateclock.domain.errors import InputError, RunError
from gateclock.domain.scenario import Scenario
from gateclock.loading.settings import settings_from
from gateclock.runs.corrections import corrections_since
from gateclock.sweeps.cases import Case, Plan, vary_from_python
from gateclock.sweeps.folder import SweepFolder
from gateclock.sweeps.output import Output
from gateclock.sweeps.processes import LocalProcesses

log = logging.getLogger("gateclock")

_RELEASE = version("gateclock")
_RULES_OF_FIRST_SWEEPS = 2
_LOOK_EVERY_S = 0.05
_SERVER_STARTS_S = 30
# So many jobs wait for each worker: enough that none idles, and few enough to keep Redis small.
_JOBS_A_WORKER = 4
_MOST_WARNINGS = 20


class SeededCase(NamedTuple):
    case: Case
    digest: str
    seed: int


Progress = Callable[[Iterator[Any], int], Iterable[Any]]


def sweep(
    scenario: str | PathLike[str],
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    redis: str | None = None,
    out: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """Play each combination of the values in `vary` with each seed, and return `results.csv`.

    A run that fails is logged as a warning, and listed in the table's `attrs["failures"]`.
    """
    plan = Plan(str(scenario), vary_from_python(vary), seeds, days, settings_from(set))
    with TemporaryDirectory(prefix="gateclock-") as temporary:
        output, failures = run_sweep(plan, Path(out or temporary), workers, redis, log.warning)
        table = pd.concat(output.tables(), ignore_index=True)
    for failure in failures:
        log.warning("%s", failure)
    if len(failures) == plan.runs:
        raise RunError(f"every run failed; the first was {failures[0]}")
    table.attrs["failures"] = failures
    return table


def run_sweep(
    plan: Plan,
    out: Path,
    workers: int | None,
    redis: str | None,
    warn: Callable[[str], None],
    progress: Progress | None = None,
) -> tuple[Output, list[str]]:
    """Returns the results, and a line for each run that failed."""
    plan.check()
    workers = _cores() if workers is None else workers
    if workers < (0 if redis else 1):
        raise InputError(f"--workers {workers}: give 1 or more, or 0 with --redis")
    said: dict[str, None] = {}

    def warn_once(text: str, prefix: str = "") -> None:
        if text and text not in said and len(said) < _MOST_WARNINGS:
            said[text] = None
            warn(prefix + text)

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="gateclock-")))
        processes = stack.enter_context(closing(LocalProcesses(scratch)))
        url = redis or server_url(scratch)
        queue = SweepQueue(url)
        stack.enter_context(queue.in_use())
        _reach_server(redis, queue, processes)
        # The workers load while the cases are checked.
        processes.start_workers(url, min(workers, plan.runs))
        digests = []
        for _, loaded in plan.loaded():
            digests.append(_set_aside(loaded.scenario, scratch))
            for warning in loaded.warnings:
                warn_once(warning)
        folder = SweepFolder(out)
        stack.enter_context(folder.held())

        def missing() -> Iterator[SeededCase]:
            for case, digest in zip(plan.cases(), digests, strict=True):
                runs = (SeededCase(case, digest, seed) for seed in range(1, plan.seeds + 1))
                yield from (run for run in runs if not folder.result(digest, run.seed))

        count, failures = sum(1 for _ in missing()), []
        if count and not (workers or queue.workers()):
            warn("no worker has joined yet; start one with `gateclock service sweep --redis URL`")
        outcomes = stack.enter_context(closing(_play(missing(), queue, processes, scratch)))
        for run, (result, error) in progress(outcomes, count) if progress and count else outcomes:
            if error:
                failures.append(f"{run.case}, seed {run.seed}: {error}")
            else:
                folder.keep(run.digest, run.seed, result)
                warn_once(result["warning"], f"{run.case}, seed {run.seed}: ")
        output = Output(folder, plan, digests)
        output.write(loaded.scenario.name, loaded.scenario.currency, failures)
    return output, failures


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _reach_server(redis: str | None, queue: SweepQueue, processes: LocalProcesses) -> None:
    if redis:
        reach(redis).close()
        return
    processes.start_server()
    deadline = time.monotonic() + _SERVER_STARTS_S
    while not queue.is_up() and time.monotonic() < deadline:
        processes.keep_up(progressed=False)
        time.sleep(0.01)


def _set_aside(scenario: Scenario, scratch: Path) -> str:
    """Put a case's scenario on the disk, so that memory does not grow, and return its digest.

    A corrected rule changes the digest of the cases that it touches, so they are played again.
    """
    scenario_json = scenario.model_dump_json()
    fixes = "".join(fix.name for fix in corrections_since(_RULES_OF_FIRST_SWEEPS, scenario))
    digest = sha256(f"{_RELEASE}{fixes} {scenario_json}".encode()).hexdigest()[:20]
    (scratch / digest).write_text(scenario_json, "utf-8")
    return digest


def _play(
    runs: Iterator[SeededCase], queue: SweepQueue, processes: LocalProcesses, scratch: Path
) -> Generator[tuple[SeededCase, JobEnd]]:
    waiting: dict[str, SeededCase] = {}
    try:
        while True:
            room = _JOBS_A_WORKER * (queue.workers() + 1) - len(waiting)
            for run in islice(runs, max(0, room)):
                arguments = ((scratch / run.digest).read_text("utf-8"), run.seed, _RELEASE)
                description = f"case {run.case.number}, seed {run.seed}"
                waiting[queue.enqueue("gateclock.sweeps.job.play", arguments, description)] = run
            if not waiting:
                return
            time.sleep(_LOOK_EVERY_S)
            ended = queue.take_ended(list(waiting))
            yield from [(waiting.pop(job), outcome) for job, outcome in ended.items()]
            processes.keep_up(progressed=bool(ended))
    finally:
        with suppress(*OUTAGES):
            queue.drop(list(waiting))
