"""What a Redis server of the user's own may do, each on a real one."""

import socket
import time
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from threading import Thread

import pytest
import redis

from gateclock import InputError
from gateclock.bus import lifecycle
from gateclock.bus.connection import connect
from gateclock.bus.directory import choose_run, live_runs
from gateclock.bus.run import Bus
from gateclock.runs.folder import RunFolder
from markets import STEADY, calm_ledger, scenario_folder
from stack import (
    finished,
    gateclock,
    lacking,
    ledger_csv,
    output,
    running_server,
    started,
    until,
)

FAULT_S = 4
NOW = "tonumber(redis.call('TIME')[1])"
SPIN = f"local stop = {NOW} + {FAULT_S + 1} repeat until {NOW} >= stop"


@contextmanager
def busy(server):
    server.config_set("busy-reply-threshold", 50)
    (script := Thread(target=server.eval, args=(SPIN, 0))).start()
    yield
    script.join()


@contextmanager
def misconf(server):
    """A snapshot fails, as its file's name is taken by a folder."""
    Path(server.config_get("dir")["dir"], "dump.rdb").mkdir()
    server.config_set("save", "3600 1")
    server.bgsave()
    yield
    server.config_set("stop-writes-on-bgsave-error", "no")


@contextmanager
def noreplicas(server):
    server.config_set("min-replicas-to-write", 1)
    yield
    server.config_set("min-replicas-to-write", 0)


@contextmanager
def masterdown(server):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        server.config_set("replica-serve-stale-data", "no")
        server.replicaof(*silent.getsockname())
        yield
        server.replicaof("NO", "ONE")


def refusal_of(server):
    try:
        server.get("probe")
        server.set("probe", 1)
    except redis.ResponseError as error:
        return f"{error.status_code} {error}"
    return ""


@contextmanager
def live_run(folder, url, *flags, **changes):
    market, out = scenario_folder(folder / "market", **changes), folder / "run"
    with started("run", market, "--redis", url, "--out", out, *flags) as process:
        until(lambda: "writes to" in output(process)[1] or process.poll() is not None)
        bus = Bus(url, RunFolder(out).id)
        until(lambda: bus.view().status == "running")
        yield process, bus
        bus.close()


def all_logs(folder):
    return "".join(file.read_text() for file in folder.glob("run/logs/*.log"))


@pytest.mark.slow
def test_errors_that_pass_are_outages(tmp_path):
    with (
        running_server() as url,
        redis.Redis.from_url(url, socket_timeout=60) as server,
        live_run(tmp_path, url, days=3, speed="max") as (process, bus),
    ):
        for number, fault in enumerate((busy, misconf, noreplicas, masterdown)):
            until(lambda number=number: bus.view().head("settlement") > 8 * number)
            with fault(server):
                until(lambda fault=fault: fault.__name__.upper() in refusal_of(server))
                time.sleep(FAULT_S)  # The fault's length, and no wait for anything.
        done = finished(process)
    assert (done.returncode, "restarted" in done.stderr) == (0, False), done.stderr
    assert "Traceback" not in done.stderr + all_logs(tmp_path)
    assert ledger_csv(tmp_path / "run") == calm_ledger(tmp_path / "run")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--maxmemory-policy", "allkeys-lru"], "set maxmemory-policy noeviction"),
        (["--maxmemory-policy", "allkeys-lru", "--rename-command", "CONFIG", ""], "allkeys-lru"),
        (["--cluster-enabled", "yes"], "cluster mode"),
        (["--user", "default on nopass +@all ~* resetchannels"], "&gateclock:*"),
    ],
)
def test_a_server_that_cannot_hold_a_market_is_refused(tmp_path, flags, cause):
    flags = [word for flag in flags for word in flag.split(" ")]
    with running_server(*flags) as url:
        done = gateclock("run", "balancing-paper", "--redis", url, code=2, cwd=tmp_path)
    assert cause in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("password", ["top/secret", "6379/secret", "top#secret", "top?secret"])
def test_no_error_shows_a_password(password):
    with pytest.raises(InputError, match="write / as %2F") as refused:
        connect(f"redis://user:{password}@127.0.0.1:1/0")
    assert str(refused.value).startswith("--redis redis://127.0.0.1:1/0: ")


@pytest.mark.slow
def test_an_address_that_asks_for_decoded_replies_plays_a_run(tmp_path, redis_url):
    url = f"{redis_url}?decode_responses=True&protocol=3"
    gateclock("run", "balancing-paper", "--speed", "max", "--redis", url, "--out", tmp_path / "run")
    assert ledger_csv(tmp_path / "run") == calm_ledger(tmp_path / "run")


@pytest.mark.slow
def test_a_run_whose_accepted_bids_were_evicted_fails(tmp_path):
    with running_server() as url, live_run(tmp_path, url, speed=1200) as (process, bus):
        until(lambda: bus.view().count("accepted"))
        bus.redis.delete(bus.key("bids:da-2026-01-05"))
        lifecycle.set_speed(bus, 100_000)
        done = finished(process)
    assert done.returncode == 1
    assert "da-2026-01-05 accepted" in done.stderr and "has only" in done.stderr


@pytest.mark.slow
def test_market_time_goes_on_when_the_servers_clock_is_set_back(tmp_path, monkeypatch):
    # Debian's Redis does not start under faketime, because of its allocator.
    monkeypatch.delenv("GATECLOCK_TEST_SERVER", raising=False)
    if not (library := next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)):
        lacking("faketime is not installed")
    (offset := tmp_path / "offset").write_text("+0")
    faked = [f"LD_PRELOAD={library}", f"FAKETIME_TIMESTAMP_FILE={offset}", "FAKETIME_NO_CACHE=1"]
    with (
        running_server(before=["env", *faked, "FAKETIME_DONT_FAKE_MONOTONIC=1"]) as url,
        live_run(tmp_path, url, units=STEADY, cycles=6, speed=3600) as (process, bus),
    ):
        views = [bus.view()]
        (draft := tmp_path / "draft").write_text("-20")
        draft.replace(offset)
        until(lambda: views.append(bus.view()) or views[-1].head("settlement") == 5)
        done = finished(process)
    assert min(later.wall_us - view.wall_us for view, later in pairwise(views)) < -19e6
    assert all(view.market_us <= later.market_us for view, later in pairwise(views))
    assert (done.returncode, "silent" in done.stderr) == (0, False), done.stderr
    gateclock("verify", tmp_path / "run")


@pytest.mark.slow
def test_the_run_of_a_killed_launcher_is_listed_and_can_be_removed(tmp_path):
    with running_server() as url, live_run(tmp_path, url, speed=1) as (process, bus):
        refused = gateclock("runs", "--redis", url, "--remove", bus.run, code=2)
        assert "the run is live" in refused.stderr
        process.kill()
        until(lambda: not live_runs(bus.redis))
        assert choose_run(bus.redis, None) is None
        assert gateclock("runs", "--redis", url).stdout.split()[:2] == [bus.run, "abandoned"]
        assert "No run" in gateclock("runs", "--redis", url, "--remove", bus.run).stdout
        assert bus.redis.keys() == []
