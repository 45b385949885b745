"""`gateclock.sweep`: check every case, hand the runs to workers, and keep what comes back."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from hashlib import sha256
from importlib.metadata import version
from itertools import islice
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd

from gateclock.bus.connection import reach
from gateclock.bus.embedded import server_url
from gateclock.bus.sweep_queue import JobEnd, SweepQueue, Task
from gateclock.domain.errors import InputError, RunError
from gateclock.domain.scenario import Scenario
from gateclock.loading import Loaded
from gateclock.loading.settings import settings_from
from gateclock.runs.corrections import corrections_since, has_better_bidders
from gateclock.sweeps.attendance import Attendance
from gateclock.sweeps.cases import Case, Plan, vary_from_python
from gateclock.sweeps.folder import SweepFolder
from gateclock.sweeps.output import Output
from gateclock.sweeps.processes import LocalProcesses
from gateclock.sweeps.writing import writing_to

log = logging.getLogger("gateclock")

_RELEASE = version("gateclock")
_RULES_OF_FIRST_SWEEPS = 2
_LOOK_EVERY_S = 0.05
_SERVER_STARTS_S = 30
# So many jobs wait for each worker: enough that none idles, and few enough to keep Redis small.
_JOBS_A_WORKER = 4
_MOST_WARNINGS, _FEW_CASES = 20, 20
# A run also has to load its scenario, which a short `job_timeout_s` does not allow for.
_LEAST_STALL_S = 5


class SeededCase(NamedTuple):
    case: Case
    digest: str
    seed: int
    job_timeout_s: float


# Shows how far some steps have come, given their count and what they are.
Progress = Callable[[Iterator[Any], int, str], Iterable[Any]]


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
    """Play each combination of the values in `vary` with each seed, and return the results.

    `vary` maps dotted keys of the scenario to lists of values. The table that comes back is the
    sweep's `results.csv`, and `DataFrame(table.attrs["zones"])` is its `zones.csv`.
    A run that fails is logged as a warning, and listed in the table's `attrs["failures"]`.
    """
    plan = Plan(str(scenario), vary_from_python(vary), seeds, days, settings_from(set))
    with TemporaryDirectory(prefix="gateclock-") as temporary:
        output, failures = run_sweep(plan, Path(out or temporary), workers, redis, log.warning)
        table = pd.concat(output.tables(), ignore_index=True)
        zones = pd.concat(output.zones(), ignore_index=True)
    for failure in failures:
        log.warning("%s", failure)
    if len(failures) == plan.runs:
        raise RunError(f"every run failed; the first was {failures[0]}")
    # Not as a DataFrame, which pandas could not compare when it joins tables.
    table.attrs |= {"failures": failures, "zones": zones.to_dict("list")}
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
        queue = SweepQueue(url, warn)
        stack.enter_context(queue.in_use())
        _reach_server(redis, queue, processes)
        # The workers load while the cases are checked.
        processes.start_workers(url, min(workers, plan.runs))
        digests, timeouts_s = [], []
        cases: Iterable[tuple[Case, Loaded]] = plan.loaded()
        if progress and plan.case_count > _FEW_CASES:
            cases = progress(iter(cases), plan.case_count, "cases checked")
        for _, loaded in cases:
            digests.append(_set_aside(loaded.scenario, scratch))
            timeouts_s.append(loaded.scenario.job_timeout_s)
            for warning in loaded.warnings:
                warn_once(warning)
        folder = SweepFolder(out)
        stack.enter_context(folder.held())

        def missing() -> Iterator[SeededCase]:
            seeds = range(1, plan.seeds + 1)
            for case, digest, timeout_s in zip(plan.cases(), digests, timeouts_s, strict=True):
                runs = (SeededCase(case, digest, seed, timeout_s) for seed in seeds)
                yield from (run for run in runs if not folder.result(digest, run.seed))

        count, failures = sum(1 for _ in missing()), []
        outcomes = _play(missing(), queue, processes, scratch, warn)
        for run, (result, error) in (
            progress(outcomes, count, "runs") if progress and count else outcomes
        ):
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

    A corrected rule or a better bidder changes the digest of the cases that it touches, so they
    are played again.
    """
    scenario_json = scenario.model_dump_json()
    fixes = "".join(fix.name for fix in corrections_since(_RULES_OF_FIRST_SWEEPS, scenario))
    fixes += "better bidders" if has_better_bidders(scenario) else ""
    digest = sha256(f"{_RELEASE}{fixes} {scenario_json}".encode()).hexdigest()[:20]
    with writing_to(scratch / digest):
        (scratch / digest).write_text(scenario_json, "utf-8")
    return digest


def _play(
    runs: Iterator[SeededCase],
    queue: SweepQueue,
    processes: LocalProcesses,
    scratch: Path,
    warn: Callable[[str], None],
) -> Iterator[tuple[SeededCase, JobEnd]]:
    waiting: dict[str, SeededCase] = {}
    attendance = Attendance(processes, warn)
    while True:
        room = _JOBS_A_WORKER * (queue.workers + 1) - len(waiting)
        for run in islice(runs, max(0, room)):
            waiting[queue.add(_task(run, scratch))] = run
        if not waiting:
            return
        ended = queue.look()
        yield from [(waiting.pop(name), outcome) for name, outcome in ended.items()]
        attendance.note(queue.workers, server_away=queue.away)
        processes.keep_up(progressed=bool(ended))
        time.sleep(_LOOK_EVERY_S)


def _task(run: SeededCase, scratch: Path) -> Task:
    stall_s = max(run.job_timeout_s, _LEAST_STALL_S)
    return Task(
        "gateclock.sweeps.job.play",
        lambda: ((scratch / run.digest).read_text("utf-8"), run.seed, _RELEASE),
        f"case {run.case.number}, seed {run.seed}",
        stall_s,
        f"it made no progress for {stall_s:g} s and was ended; "
        "if one step can take that long, raise job_timeout_s",
    )
