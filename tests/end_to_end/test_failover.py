"""The loss of the primary, with real servers and sentinels."""

import json
import os
import random
import shutil
from collections import deque
from contextlib import ExitStack
from itertools import count

import httpx
import psutil
import pytest
import redis

import gateclock as product
from browser import browser
from gateclock.bus import children, lifecycle
from gateclock.bus.children import FaultRequest
from gateclock.bus.connection import sentinels_of
from gateclock.bus.run import Bus
from gateclock.domain.bids import Bid
from gateclock.runs.folder import RunFolder
from markets import SMALL, calm_ledger, scenario_folder
from sentinels import KINDS, watched_servers
from stack import (
    bus_of,
    finished,
    free_port,
    gateclock,
    is_gone,
    ledger_csv,
    output,
    running_server,
    sign_ins,
    started,
    until,
)

pytestmark = pytest.mark.slow

# GATECLOCK_FAILOVERS=50 gives the long version: so many on each kind of server.
FAILOVERS = int(os.environ.get("GATECLOCK_FAILOVERS", len(KINDS)))
GUEST = SMALL["units"] | {"guest": {"zone": "z", "external": True}}


def bid(mw):
    return Bid(auction="da-2026-01-05", unit="guest", sell=[(1, 1, mw)])


@pytest.mark.parametrize("server", [None, "redis-server"], ids=["embedded", "debian"])
def test_seeded_failovers_under_load_lose_no_bid_and_store_none_twice(tmp_path, server):
    chance = random.Random(server or "embedded")
    coming = deque(kind for _ in range(FAILOVERS) for kind in chance.sample(KINDS, len(KINDS)))
    played, pauses = [], []
    with watched_servers(server) as hosts:
        for number in count():
            if len(played) >= FAILOVERS:
                break
            out, before = tmp_path / str(number), len(played)
            seconds = min(120, 20 + 10 * (FAILOVERS - before))
            load = f"--participants 20 --rate 200 --gate-every 5 --duration {seconds}".split()
            with started(
                "soak", *load, "--redis", hosts.url, "--out", out, before=hosts.in_hub
            ) as soak:

                def bids_come():
                    taken = until(lambda: [hosts.accepted()])[0]
                    until(
                        lambda: (
                            hosts.accepted() > taken + 50
                            or "auditing" in output(soak)[1]
                            or soak.poll()
                        )
                    )
                    return "auditing" not in output(soak)[1] and soak.poll() is None

                while len(played) < FAILOVERS and bids_come():
                    hosts.fail_over(coming[0], chance)
                    if bids_come():
                        played.append(coming.popleft())
                end = finished(soak)
            assert end.returncode == 0, (played[before:], end.stderr)
            report = json.loads((out / "report.json").read_text())
            assert report["audit"] == []
            assert report["longest_pause_s"] <= 10, played[before:]
            pauses.append(report["longest_pause_s"])
            kinds = product.open_run(out / "run").incidents.kind.tolist()
            assert kinds.count("failover") >= len(played) - before > 0
    print(f"{len(played)} failovers; the longest pause was {max(pauses)} s")


def primary_child(bus):
    address = "{}:{}".format(*sentinels_of(bus.redis).discover_master(""))
    return next(child for child in children.reported(bus) if child.address == address)


def test_europe_in_lock_step_through_failovers_and_a_hard_stop_gives_the_simulated_ledger(tmp_path):
    out = tmp_path / "run"
    flags = ("--speed", "max", "--days", 2, "--replicas", 2, "--out", out)
    with started("run", "europe", *flags) as process, bus_of(out) as bus:
        for cycle, fault in ((5, "kill"), (60, "freeze")):
            until(lambda cycle=cycle: bus.view().head("settlement") >= cycle)
            until(lambda: bus.check_server() == 2)
            server, request = (
                bus.watch.server,
                FaultRequest(name=primary_child(bus).name, fault=fault),
            )
            children.request_fault(bus, request)
            until(lambda server=server: bus.view().fields["server"] != server)
        until(lambda: bus.view().head("settlement") > 70)
        settled = until(lambda: bus.confirmed(bus.view)).head("settlement")
        everyone = psutil.Process(process.pid).children()
        process.kill()
        until(lambda: all(map(is_gone, everyone)))
    with started("resume", out) as process:
        address = (out / "live.json").read_text()
        until(lambda: (out / "live.json").read_text() != address)
        with bus_of(out) as bus:
            assert bus.view().head("settlement") >= settled
            assert bus.watch.wait_replicas == 1
        end = finished(process)
    assert end.returncode == 0, end.stderr
    assert ledger_csv(out) == calm_ledger(out)
    assert "may be lost" not in end.stdout + gateclock("verify", out).stdout
    kinds = product.open_run(out).incidents.kind.tolist()
    assert (kinds.count("fault_caused"), kinds.count("resumed")) == (2, 1)
    assert kinds.count("failover") >= 2


def test_a_soak_test_replaces_the_primary_in_each_way(tmp_path):
    load = "--participants 10 --rate 50 --gate-every 2 --duration 60 --fault-every 0.5 --via http"
    flags = f"{load} --replicas 2 --fault failover,lose-replies".split()
    gateclock("soak", *flags, "--out", tmp_path / "soak")
    report = json.loads((tmp_path / "soak/report.json").read_text())
    assert report["faults_not_reached"] == []
    assert (product.open_run(tmp_path / "soak/run").incidents.kind == "failover").sum() >= 2
    assert "add --replicas 2" in gateclock("soak", "--fault", "failover", code=2).stderr


def test_bids_wait_while_there_is_no_replica_and_the_system_view_kills_the_primary(tmp_path):
    folder, out = scenario_folder(tmp_path / "market", units=GUEST, speed=1), tmp_path / "run"
    with started("run", folder, "--replicas", 2, "--out", out) as process, bus_of(out) as bus:
        room, trade = sign_ins(process, 2).values()
        servers = [child for child in until(lambda: children.reported(bus)) if child.address]
        replicas = [psutil.Process(c.pid) for c in servers if c.name != primary_child(bus).name]
        with product.connect(trade, patience_s=30) as client:
            client.market()
            for replica in replicas:
                replica.suspend()
            with (
                product.connect(trade, patience_s=0) as hasty,
                pytest.raises(product.RunError, match="waits for a replica"),
            ):
                hasty.submit(first := bid(1))
            assert httpx.get(room.partition("#")[0] + "room/state", timeout=10).status_code == 503
            until(lambda: "wait for a replica of Redis: 0 keep up" in output(process)[1])
            for replica in replicas:
                if not is_gone(replica):
                    replica.resume()
            assert client.submit(first).accepted
            until(
                lambda: all(said.flags == ["slave"] for said in sentinels_of(bus.redis).replicas())
            )
            with browser() as (open_page, _):
                page = open_page(room.replace("/#", "/?view=system#"))
                primary = page.locator(".box.primary strong")
                assert primary.inner_text() == "redis-1"
                page.get_by_role("button", name="Kill the primary").click()
                page.locator(".box.primary.troubled").wait_for()
                page.locator("#incidents", has_text="another Redis server is now").wait_for()
                assert primary.inner_text() != "redis-1"
            assert client.submit(first).repeated
        until(lambda: lifecycle.set_speed(bus, 100_000))
        assert finished(process).returncode == 0
    with started("view", out) as viewer:
        [room, _] = sign_ins(viewer, 2).values()
        shown = httpx.get(room.partition("#")[0] + "room/system", timeout=60).json()["incidents"]
    assert "redis-1 was ended by signal 9, and is restarted" in [row["text"] for row in shown]


@pytest.mark.parametrize("waits", [False, True])
def test_behind_an_address_that_moves_a_bid_lasts_or_the_run_says_that_it_may_not(tmp_path, waits):
    folder, out = scenario_folder(tmp_path / "market", units=GUEST, speed=1), tmp_path / "run"
    port, moving = free_port(), tmp_path / "moving"
    url, flags = f"unix://{moving}", ["--bind", "127.0.0.1", "--repl-diskless-sync-delay", 0]
    with ExitStack() as stack:
        old = stack.enter_context(ExitStack())
        first = old.enter_context(running_server(*flags, "--port", port))
        following = ("--replicaof", "127.0.0.1", port, "--port", new_port := free_port())
        second = stack.enter_context(running_server(*flags, *following))
        replica = stack.enter_context(redis.Redis.from_url(second))
        until(lambda: replica.info()["master_link_status"] == "up")
        moving.symlink_to(first.removeprefix("unix://"))
        wait = ["--wait-replicas", 1] if waits else []
        process = stack.enter_context(started("run", folder, "--redis", url, *wait, "--out", out))
        sign_ins(process, 2)
        assert ("add --wait-replicas 1" in output(process)[1]) != waits
        client = stack.enter_context(product.connect(url, participant="guest", patience_s=1))
        until(lambda: client.market().status == "running")
        assert client.submit(bid(1)).accepted
        with redis.Redis.from_url(first) as primary:
            until(lambda: primary.publish("any", "") == 0 and primary.wait(1, 1000))
        replica.replicaof("NO", "ONE")
        if waits:
            with pytest.raises(product.RunError, match="may or may not be in"):
                client.submit(bid(2))
        else:
            assert client.submit(bid(2)).accepted
        shutil.move(moving, tmp_path / "moved")
        moving.symlink_to(second.removeprefix("unix://"))
        old.close()
        stack.enter_context(running_server(*flags, "--replicaof", "127.0.0.1", new_port))
        client.patience_s = 30
        assert client.submit(bid(3)).accepted
        assert len(client.receipts("da-2026-01-05")) == 2
        stack.callback((bus := Bus(url, RunFolder(out).id)).close)
        lifecycle.set_speed(bus, 100_000)
        end = finished(process)
    assert end.returncode == 0, end.stderr
    for told in (end.stdout, gateclock("verify", out).stdout, (out / "report.html").read_text()):
        assert ("accepted bids may be lost" in told) != waits
