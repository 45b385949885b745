"""Workers and clocks on other hosts, which are network namespaces that the test makes."""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from uuid import uuid4

import pandas as pd
import psutil
import pytest

import gateclock
from gateclock.bus import lifecycle, presence
from gateclock.bus.events import events_after
from gateclock.bus.run import Bus
from gateclock.runs.folder import RunFolder
from markets import calm_ledger, scenario_folder
from sentinels import ip
from stack import finished, lacking, ledger_csv, output, running_server, started, until

SERVICES = ("clock", "day-ahead", "balancing", "settlement")


@contextmanager
def network():
    """A hub, and two hosts that each reach it at 10.77.N.1 over a link of their own."""
    hub, *hosts = names = [f"gateclock-{uuid4().hex[:8]}" for _ in range(3)]
    with ExitStack() as cleanup:
        for name in names:
            ip(f"netns add {name}")
            cleanup.callback(ip, f"netns delete {name}")
        for number, host in enumerate(hosts):
            ip(f"-n {hub} link add link{number} type veth peer name eth0 netns {host}")
            for name, device, last in ((hub, f"link{number}", 1), (host, "eth0", 2)):
                ip(f"-n {name} address add 10.77.{number}.{last}/24 dev {device}")
                ip(f"-n {name} link set {device} up")
        yield hub, hosts


def tls_flags(folder):
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=hub -addext"
    names = "subjectAltName=IP:10.77.0.1,IP:10.77.1.1"
    command = [*request.split(), names, "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    flags = ["--tls-port", 6379, "--tls-auth-clients", "no", "--requirepass", "secret"]
    return [*flags, "--tls-cert-file", certificate, "--tls-key-file", key], certificate


def caught_in_mid_job(bus):
    """A balancing worker, frozen between taking a job and publishing its result."""
    if not (job := bus.view().job("balancing")).get("holder"):
        return None
    (worker := psutil.Process(int(job["worker"].split()[-1]))).suspend()
    until(lambda: worker.status() == psutil.STATUS_STOPPED)
    if bus.view().job("balancing").get("index") == job["index"]:
        return worker
    worker.resume()
    return None


@pytest.mark.slow
def test_a_host_cut_off_in_mid_job_costs_nothing(tmp_path):
    if os.geteuid() or not all(map(shutil.which, ("ip", "openssl", "redis-server"))):
        lacking("needs root, ip, openssl and redis-server")
    flags, certificate = tls_flags(tmp_path)
    folder, out = scenario_folder(tmp_path / "market", days=2, speed="max"), tmp_path / "run"
    with network() as (hub, hosts), ExitStack() as stack:
        inside = ("ip", "netns", "exec")
        server = running_server(*flags, binary="redis-server", before=(*inside, hub))
        url = stack.enter_context(server).replace("//", "//:secret@", 1)
        here = ("--redis", url, "--services", "participants,metering,recorder")
        launcher = stack.enter_context(started("run", folder, *here, "--out", out))
        until((out / "run.json").exists)
        bus = Bus(url, until(lambda: RunFolder(out).id))
        stack.callback(bus.close)
        until(lambda: lifecycle.steer(bus, "start") and lifecycle.steer(bus, "pause"))
        host_of = {}
        for number, host in enumerate(hosts):
            remote = f"rediss://:secret@10.77.{number}.1:6379?ssl_ca_certs={certificate}"
            for name in SERVICES:
                service = started("service", name, "--redis", remote, before=(*inside, host))
                host_of[stack.enter_context(service).pid] = number
        until(lambda: set(host_of) <= {each.pid for each in presence.processes(bus)})
        lifecycle.steer(bus, "resume")

        worker = until(lambda: caught_in_mid_job(bus))
        stuck = bus.view().head("balancing")
        ip(f"-n {hub} link set link{host_of[worker.pid]} down")
        worker.resume()
        until(lambda: bus.view().head("settlement") > stuck + 3)
        assert "job_lost" in {event.type for event in events_after(bus, count=5000)}
        ip(f"-n {hub} link set link{host_of[worker.pid]} up")
        end = finished(launcher)
    assert end.returncode == 0, end.stderr
    assert ledger_csv(out) == calm_ledger(out)


@pytest.mark.slow
def test_a_sweeps_worker_on_another_host_needs_no_shared_disk(tmp_path):
    if os.geteuid() or not all(map(shutil.which, ("ip", "redis-server"))):
        lacking("needs root, ip and redis-server")
    folder, out = scenario_folder(tmp_path / "market"), tmp_path / "sweep"
    with network() as (hub, hosts), ExitStack() as stack:
        inside, flags = ("ip", "netns", "exec"), ("--port", 6379, "--requirepass", "secret")
        server = running_server(*flags, binary="redis-server", before=(*inside, hub))
        url = stack.enter_context(server).replace("//", "//:secret@", 1)
        here = ("--redis", url, "--workers", 0, "--seeds", 3, "--out", out)
        sweep = stack.enter_context(started("sweep", folder, *here))
        until(lambda: "no worker has joined" in output(sweep)[1])
        folder.rename(moved := tmp_path / "moved")
        there = ("--redis", "redis://:secret@10.77.0.1:6379")
        stack.enter_context(started("service", "sweep", *there, before=(*inside, hosts[0])))
        assert finished(sweep).returncode == 0
    profit = pd.read_csv(out / "results.csv").query("unit == 'plant'").profit.tolist()
    runs = (gateclock.simulate(moved, seed=seed) for seed in (1, 2, 3))
    assert profit == [run.economics.query("unit == 'plant'").profit.item() for run in runs]
