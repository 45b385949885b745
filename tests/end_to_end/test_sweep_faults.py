"""Sweeps whose server, workers or cases fail, on a real server and real RQ workers."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pandas as pd
import psutil
import pytest
import redis

from gateclock.bus.embedded import server_command, server_url
from gateclock.bus.sweep_queue import SILENT_S
from markets import SMALL, scenario_folder
from stack import finished, gateclock, is_gone, output, started, until

pytestmark = pytest.mark.slow

# At each gate it notes its run's fork, waits while a file exists, and may freeze that fork.
STRATEGY = """
import os, pathlib, signal, time

class Held:
    def __init__(self, folder, freezes=False):
        self.folder, self.freezes = pathlib.Path(folder), freezes

    def bid(self, outlook):
        (self.folder / f"fork-{os.getppid()}").touch()
        if self.freezes:
            os.kill(os.getppid(), signal.SIGSTOP)
        while (self.folder / "hold").exists():
            time.sleep(0.02)
        return {"sell": outlook.sell}
"""


class Server:
    def __init__(self, folder):
        self.folder, self.url = folder, server_url(folder)
        self.redis = redis.Redis.from_url(self.url)
        self.start()

    def start(self, *, with_data=True):
        command = server_command(self.folder / "data" if with_data else None, self.folder)
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        until(self.redis.ping)

    def close(self):
        self.redis.close()
        self.process.kill()
        self.process.wait()


@pytest.fixture
def server():
    with tempfile.TemporaryDirectory() as name, closing(Server(Path(name))) as running:
        yield running


@pytest.fixture
def stack():
    with ExitStack() as entered:
        yield entered


@pytest.fixture
def sweep(tmp_path):
    """The command for two runs, which wait at their first gate until `hold` is removed."""
    plant = {"strategy": "mine.py:Held", "options": {"folder": str(tmp_path)}}
    units = SMALL["units"] | {"plant": SMALL["units"]["plant"] | plant}
    keys = {"units": units, "job_timeout_s": 1, "simulators": {"strategy_timeout_s": 200}}
    folder = scenario_folder(tmp_path / "market", **keys)
    (folder / "mine.py").write_text(STRATEGY)
    (tmp_path / "hold").touch()
    return "sweep", folder, "--seeds", 2, "--out", tmp_path / "sweep"


def with_constants(**modules):
    """What to put `before` the command, so that it runs with shorter waits."""
    lines = ["import importlib, runpy, sys"]
    for module, constants in modules.items():
        name = "gateclock." + module.replace("_", ".", 1)
        lines.append(f"vars(importlib.import_module({name!r})).update({constants!r})")
    lines.append("del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')")
    return sys.executable, "-c", "\n".join(lines)


def forks(folder):
    return [int(file.name[5:]) for file in folder.glob("fork-*")]


def first_fork(folder):
    return psutil.Process(until(lambda: forks(folder))[0])


def says(process, words):
    until(lambda: words in "".join(output(process)) or process.poll() is not None)
    assert words in "".join(output(process))


def assert_ends_well(process, folder):
    (folder / "hold").unlink(missing_ok=True)
    done = finished(process)
    assert done.returncode == 0, done.stderr
    assert set(pd.read_csv(folder / "sweep/results.csv").seed) == {1, 2}


def lasting_keys(server):
    return [key for key in server.redis.scan_iter() if server.redis.ttl(key) == -1]


@pytest.mark.parametrize("with_data", [True, False])
def test_a_sweep_and_its_worker_outlast_restarts(sweep, server, stack, tmp_path, with_data):
    worker = stack.enter_context(started("service", "sweep", "--redis", server.url))
    process = stack.enter_context(started(*sweep, "--redis", server.url, "--workers", 0))
    first_fork(tmp_path)
    # More restarts than a run has tries.
    for count in range(1, 5):
        server.close()
        until(lambda count=count: output(process)[1].count("is away") >= count)
        says(worker, "is away")
        known = len(forks(tmp_path))
        server.start(with_data=with_data)
        until(lambda known=known: with_data or len(forks(tmp_path)) > known)
        # The sweep has found the server again once it renews this expiry.
        until(lambda: server.redis.expire("gateclock:rq:queue:sweep", 1000))
        until(lambda: server.redis.ttl("gateclock:rq:queue:sweep") > 1000)
    assert_ends_well(process, tmp_path)
    assert worker.poll() is None
    assert len(forks(tmp_path)) == (2 if with_data else 6)
    assert lasting_keys(server) == server.redis.keys("*:job:*") == []


def test_a_run_that_ends_during_an_outage_is_not_played_again(sweep, server, stack, tmp_path):
    process = stack.enter_context(started(*sweep, "--redis", server.url, "--workers", 1))
    fork = first_fork(tmp_path)
    strategy = fork.children()[0]
    server.close()
    (tmp_path / "hold").unlink()
    until(lambda: is_gone(strategy))
    server.start()
    assert_ends_well(process, tmp_path)
    assert len(forks(tmp_path)) == 2


def test_a_server_that_refuses_writes_is_waited_for(sweep, server, stack, tmp_path):
    process = stack.enter_context(started(*sweep, "--redis", server.url, "--workers", 1))
    first_fork(tmp_path)
    server.redis.config_set("min-replicas-to-write", 1)
    (tmp_path / "hold").unlink()
    says(process, "NOREPLICAS")
    server.redis.config_set("min-replicas-to-write", 0)
    assert_ends_well(process, tmp_path)


def test_a_frozen_server_costs_no_run(sweep, server, stack, tmp_path):
    process = stack.enter_context(started(*sweep, "--redis", server.url, "--workers", 1))
    first_fork(tmp_path)
    server.process.send_signal(signal.SIGSTOP)
    thaws = time.monotonic() + SILENT_S + 1
    until(lambda: time.monotonic() > thaws)
    server.process.send_signal(signal.SIGCONT)
    assert_ends_well(process, tmp_path)
    assert len(forks(tmp_path)) == 2


def test_the_embedded_server_is_started_again(sweep, stack, tmp_path):
    process = stack.enter_context(started(*sweep, "--workers", 1))
    worker = first_fork(tmp_path).parent()
    (embedded,) = set(psutil.Process(process.pid).children()) - {worker}
    embedded.kill()
    until(lambda: len(forks(tmp_path)) == 2)
    assert not is_gone(worker)
    assert_ends_well(process, tmp_path)


def test_patience_with_a_server_ends(sweep, server, stack, tmp_path):
    options = {"before": with_constants(bus_patience={"PATIENCE_S": 2})}
    there = ("--redis", server.url)
    workers = [stack.enter_context(started("service", "sweep", *there, **options)) for _ in "ab"]
    until(lambda: server.redis.scard("gateclock:rq:workers") == 2)
    one_run = (*sweep, "--seeds", 1, "--workers", 0)
    process = stack.enter_context(started(*one_run, *there, **options))
    fork = first_fork(tmp_path)
    server.close()
    for done in map(finished, (process, *workers)):
        assert done.returncode == 1
        assert f"gateclock: the server at {server.url} has been away for 2 s" in done.stderr
        assert "Traceback" not in done.stderr
    until(lambda: is_gone(fork))
    (tmp_path / "hold").unlink()


def test_every_key_of_a_killed_sweep_expires(sweep, server, stack, tmp_path):
    process = stack.enter_context(started(*sweep, "--redis", server.url, "--workers", 1))
    fork = first_fork(tmp_path)
    process.kill()
    until(lambda: is_gone(fork))
    (tmp_path / "hold").unlink()
    assert len(server.redis.keys("*:job:*")) == 2
    assert lasting_keys(server) == []


def test_a_run_may_outlast_the_expiry_and_job_timeout_s(sweep, server, stack, tmp_path):
    options = {"before": with_constants(bus_expiring={"KEPT_S": 4})}
    there = ("--redis", server.url)
    stack.enter_context(started("service", "sweep", *there, **options))
    process = stack.enter_context(started(*sweep, *there, "--workers", 0, **options))
    first_fork(tmp_path)
    jobs, began = set(server.redis.keys("*:job:*")), server.redis.time()[0]
    until(lambda: server.redis.time()[0] > began + 8)
    assert set(server.redis.keys("*:job:*")) == jobs
    assert_ends_well(process, tmp_path)
    assert len(forks(tmp_path)) == 2


def test_a_hung_run_is_ended_and_the_others_finish(sweep, tmp_path):
    (tmp_path / "hold").unlink()
    vary = ("--vary", "units.plant.options.freezes=[true, false]")
    done = gateclock(*sweep, *vary, "--seeds", 1, "--workers", 1, code=1)
    assert "freezes=true), seed 1: it made no progress for 5 s" in done.stderr
    assert set(pd.read_csv(tmp_path / "sweep/results.csv").case) == {2}
    assert not any(map(psutil.pid_exists, forks(tmp_path)))


def test_frozen_workers_are_reported_and_replaced(sweep, stack, tmp_path):
    before = with_constants(sweeps_attendance={"_WARN_AFTER_S": 1, "_REPLACE_AFTER_S": 10})
    process = stack.enter_context(started(*sweep, "--workers", 1, before=before))
    worker = first_fork(tmp_path).parent()
    said = output(process)[1].count("no worker answers")
    os.kill(worker.pid, signal.SIGSTOP)
    until(lambda: output(process)[1].count("no worker answers") > said)
    assert_ends_well(process, tmp_path)
    assert is_gone(worker)


def test_a_sweep_says_that_its_last_worker_has_gone(sweep, server, stack, tmp_path):
    before = with_constants(sweeps_attendance={"_WARN_AFTER_S": 1})
    there = ("--redis", server.url)
    process = stack.enter_context(started(*sweep, *there, "--workers", 0, before=before))
    says(process, "no worker has joined yet")
    with started("service", "sweep", *there):
        first_fork(tmp_path)
    says(process, "no worker answers; start one with")
    stack.enter_context(started("service", "sweep", *there))
    assert_ends_well(process, tmp_path)
