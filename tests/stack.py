"""Real servers and real processes for the tests."""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest
import redis

from gateclock.bus import presence
from gateclock.bus.connection import OUTAGES
from gateclock.bus.embedded import binary, server_command, server_url
from gateclock.bus.run import Bus, RunGone
from gateclock.reports.export_csv import export_csv
from gateclock.runs.folder import RunFolder

COMMAND = str(Path(sys.executable).with_name("gateclock"))
DEADLINE_S = 150


def lacking(reason):
    """Skip a test for want of something, except in CI, which must have it all."""
    (pytest.fail if os.environ.get("GATECLOCK_NO_SKIPS") else pytest.skip)(reason)


def until(condition, deadline_s=DEADLINE_S):
    """Wait for a true value and return it. A server that is not there yet counts as false."""
    deadline = time.monotonic() + deadline_s
    while time.monotonic() < deadline:
        with suppress(*OUTAGES, RunGone):
            if value := condition():
                return value
        time.sleep(0.01)
    raise AssertionError(f"still false after {deadline_s} s: {condition}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def server_program(embedded=False):
    """The embedded server, or the one that GATECLOCK_TEST_SERVER names."""
    return (not embedded and os.environ.get("GATECLOCK_TEST_SERVER")) or binary()


@contextmanager
def running_server(*flags, binary=None, before=()):
    """On a private socket."""
    with tempfile.TemporaryDirectory(prefix="gateclock-test-") as name:
        folder = Path(name)
        embedded, *settings = server_command(folder / "data", folder)
        if (binary := binary or server_program()) != embedded:
            del settings[settings.index("--locale-collate") :]
        command = [*before, binary, *settings, *map(str, flags)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
            try:
                until((folder / "redis.sock").exists)
                with redis.Redis.from_url(server_url(folder)) as probe:
                    until(lambda: _answers(probe))
                yield server_url(folder)
            finally:
                server.kill()


def _answers(connection):
    try:
        return connection.ping()
    except redis.AuthenticationError:
        return True


def gateclock(*arguments, code=0, **options):
    with started(*arguments, **options) as process:
        done = finished(process)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done


@contextmanager
def started(*arguments, before=(), **options):
    """The command in the background. Its output goes to files, so that it can never block."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        command = [*before, COMMAND, *map(str, arguments)]
        with subprocess.Popen(command, stdout=out, stderr=err, **options) as process:
            process.files = (out, err)
            try:
                yield process
            finally:
                process.kill()


def output(process):
    """What a started command has written so far, as (stdout, stderr)."""
    return [os.pread(file.fileno(), 10**8, 0).decode() for file in process.files]


def finished(process):
    process.wait(DEADLINE_S)
    return subprocess.CompletedProcess(process.args, process.returncode, *output(process))


@contextmanager
def bus_of(folder):
    """The bus of a run on the embedded server, once its clock has started."""
    until((folder / "live.json").exists)
    bus = Bus(json.loads((folder / "live.json").read_text())["redis"], RunFolder(folder).id)
    try:
        until(lambda: bus.view().status != "starting")
        yield bus
    finally:
        bus.close()


def service_process(bus, service):
    for heartbeat in presence.processes(bus):
        with suppress(psutil.NoSuchProcess):
            if heartbeat.service == service and not is_gone(found := psutil.Process(heartbeat.pid)):
                return found
    return None


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def exported(folder):
    """A run's tables as its CSV export gives them."""
    out = folder.with_name(folder.name + "-csv")
    export_csv(RunFolder(folder), out)
    return {
        file.stem: pd.read_csv(file, keep_default_na=False, na_values=[""], low_memory=False)
        for file in out.glob("*.csv")
    }


def ledger_csv(folder):
    out = folder.with_name(folder.name + "-csv")
    export_csv(RunFolder(folder), out)
    return (out / "ledger.csv").read_bytes()


def live(folder, scenario, *flags):
    """Play a scenario through the whole stack in lock-step, and return its exported tables."""
    gateclock("run", scenario, "--speed", "max", "--out", folder, *flags)
    return exported(folder)


def sign_ins(process, count):
    """The addresses that a run prints, by what they are for."""
    pattern = re.compile(r"^(.+): (https?://\S+)$", re.MULTILINE)
    until(lambda: len(pattern.findall(output(process)[1])) == count or process.poll() is not None)
    assert process.poll() is None, output(process)
    return dict(pattern.findall(output(process)[1]))
