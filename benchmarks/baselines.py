"""What the live market is measured against: its dependencies, used in the plainest way."""

import json
import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyomo.environ as pyo
import redis
from pyomo.contrib.solver.solvers.highs import Highs

from gateclock.bus.connection import OUTAGES
from gateclock.bus.queues import JSONSerializer, Queue, SimpleWorker  # RQ's own.
from gateclock.bus.run import Bus, RunGone
from gateclock.runs.folder import RunFolder
from gateclock_tools.soak.plan import Plan

_SPAWN = multiprocessing.get_context("spawn")


def median_s(work: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def pipelined_xadd_s(bus: Bus, payloads: list[bytes]) -> float:
    """Seconds to add the payloads to a stream, at the better of two pipeline lengths."""

    def send(length: int) -> None:
        for first in range(0, len(payloads), length):
            with bus.redis.pipeline(transaction=False) as pipeline:
                for payload in payloads[first : first + length]:
                    pipeline.xadd(bus.key("bare"), {"bid": payload})
                pipeline.execute()

    seconds = min(median_s(lambda length=length: send(length), 1) for length in (64, 500))
    bus.redis.delete(bus.key("bare"))
    return seconds


def _work(url: str) -> None:
    connection = redis.Redis.from_url(url)
    SimpleWorker(["bare"], connection=connection, serializer=JSONSerializer).work(
        logging_level="ERROR"
    )


def empty_rq_job_s(url: str) -> float:
    """Seconds from queueing an empty job to its result, on a warm RQ worker in another process."""
    (worker := _SPAWN.Process(target=_work, args=(url,))).start()
    try:
        queue = Queue("bare", connection=redis.Redis.from_url(url), serializer=JSONSerializer)
        return median_s(lambda: queue.enqueue("os.getpid").latest_result(timeout=30), 300)
    finally:
        worker.kill()


def small_pyomo_solve_s() -> float:
    """A model of 24 variables, built and solved as Pyomo's manual does it."""

    def solve() -> None:
        model = pyo.ConcreteModel()
        model.mw = pyo.Var(range(24), bounds=(0, 10))
        model.balance = pyo.Constraint(expr=sum(model.mw.values()) == 105)
        model.cost = pyo.Objective(expr=sum(price * mw for price, mw in model.mw.items()))
        Highs().solve(model, threads=1)

    return median_s(solve, 200)


def _time_deadlines(folder: Path, plan: Plan, lags_ms: "multiprocessing.Queue[float]") -> None:
    while not (folder / "live.json").exists():
        time.sleep(0.05)
    bus = Bus(json.loads((folder / "live.json").read_text())["redis"], RunFolder(folder).id)
    while True:
        with suppress(*OUTAGES, RunGone):
            if (view := bus.view()).status == "running":
                break
        time.sleep(0.05)
    mark = bus.redis.register_script(
        "redis.call('XADD', KEYS[1], '*', 'a', 1) return redis.call('TIME')"
    )
    mark([bus.key("bare")])
    for gate in plan.gates_of(plan.scenario()):
        due = view.wall_us / 1e6 + view.seconds_until(gate.closes_us)
        time.sleep(max(0, due - time.time()))
        seconds, microseconds = mark([bus.key("bare")])
        lags_ms.put((int(seconds) + int(microseconds) / 1e6 - due) * 1000)


@contextmanager
def bare_timer(folder: Path, plan: Plan) -> Iterator[list[float]]:
    """A process that sleeps until each deadline of a soak test and writes one entry there."""
    queue, lags_ms = _SPAWN.Queue(), []
    (timer := _SPAWN.Process(target=_time_deadlines, args=(folder, plan, queue))).start()
    try:
        yield lags_ms
        lags_ms += [queue.get(timeout=5) for _ in range(plan.gates)]
    finally:
        timer.kill()
