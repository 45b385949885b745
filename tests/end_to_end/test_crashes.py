import os
import random
import shutil
import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest

from gateclock.bus import lifecycle, presence
from gateclock.bus.events import events_after
from gateclock.client.over_redis import RedisClient
from gateclock.domain.bids import Bid
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from markets import SMALL, STEADY, calm_ledger, scenario_folder
from stack import (
    bus_of,
    exported,
    finished,
    gateclock,
    is_gone,
    lacking,
    ledger_csv,
    output,
    service_process,
    started,
    until,
)

KILLS_A_RUN = 20
# GATECLOCK_KILLS=200 gives the long version.
RUNS = -(-int(os.environ.get("GATECLOCK_KILLS", KILLS_A_RUN)) // KILLS_A_RUN)


def assert_unharmed(folder):
    assert verify(RunFolder(folder))
    assert ledger_csv(folder) == calm_ledger(folder)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(RUNS))
def test_random_kills_leave_the_ledger_of_the_calm_run(tmp_path, seed):
    chance, out = random.Random(seed), tmp_path / "run"
    flags = ("--speed", "max", "--days", 2, "--seed", seed, "--set", "metering.late_share=0.02")
    with started("run", "vietnam", *flags, "--out", out) as process:
        with bus_of(out) as bus:
            launcher = psutil.Process(process.pid)
            names = sorted(name_of(child) for child in launcher.children())
            victims = chance.sample(names * 3, KILLS_A_RUN - 1)
            victims.insert(chance.randrange(KILLS_A_RUN), "valkey-server")
            for cycle, name in zip(
                sorted(chance.choices(range(80), k=KILLS_A_RUN)), victims, strict=True
            ):
                until(lambda cycle=cycle: bus.view().head("settlement") >= cycle)
                for _ in range(chance.randrange(100)):  # Somewhere within the cycle.
                    until(bus.view)
                victim = until(lambda name=name: child_named(launcher, name))
                victim.kill()
                until(lambda victim=victim: is_gone(victim))
        end = finished(process)
    assert end.returncode == 0, end.stderr
    assert end.stderr.count("is restarted") == sum(name != "sh" for name in victims)
    assert_unharmed(out)
    deaths = exported(out)["incidents"].query("kind == 'process_died'")
    assert len(deaths) == sum(name != "sh" for name in victims)


def name_of(child):
    words = " ".join(child.cmdline()).split("--run")[0].split()
    return " ".join(words[words.index("service") :]) if "service" in words else child.name()


def child_named(launcher, name):
    for child in launcher.children():
        with suppress(psutil.Error):
            if name_of(child) == name and not is_gone(child):
                return child
    return None


@pytest.mark.slow
@pytest.mark.parametrize("speed", ["max", "40000"])
def test_resume_finishes_a_run_whose_launcher_was_killed(tmp_path, speed):
    out = tmp_path / "run"
    flags = ("--days", 2, "--speed", speed, "--out", out)
    with (
        started("run", scenario_folder(tmp_path / "market"), *flags) as process,
        bus_of(out) as bus,
    ):
        until(lambda: bus.view().head("recorded"))
        children = psutil.Process(process.pid).children()
        process.kill()
        until(lambda: all(map(is_gone, children)))
    assert not RunFolder(out).complete
    assert "postings sum to 0.00 EUR" in gateclock("resume", out).stdout
    assert len(exported(out)["balancing"]) == 48
    assert verify(RunFolder(out))
    assert speed != "max" or ledger_csv(out) == calm_ledger(out)
    assert not (out / "redis").exists()


@pytest.mark.slow
def test_readings_that_do_not_come_are_estimated_and_later_corrected(tmp_path):
    out = tmp_path / "run"
    units = STEADY | {"town": STEADY["town"] | {"error": 0, "actual": 105}}
    folder = scenario_folder(tmp_path / "market", units=units, speed=1, days=3)
    with started("run", folder, "--out", out) as process:
        with bus_of(out) as bus:
            (metering := service_process(bus, "metering")).suspend()
            lifecycle.set_speed(bus, 50_000)
            until(lambda: bus.view().market_us > bus.scenario.calendar.cycle(3).start_us)
            lifecycle.steer(bus, "pause")
            until(lambda: bus.view().head("settlement"))
            assert "declared_missing" in {event.type for event in events_after(bus)}
            with suppress(psutil.NoSuchProcess):  # The launcher replaces it after 15 s.
                metering.resume()
            until(lambda: "metering" not in presence.missing_roles(bus, bus.view().wall_us))
            lifecycle.steer(bus, "resume")
        end = finished(process)
    assert end.returncode == 0, end.stderr
    town = exported(out)["ledger"].query("kind == 'imbalance' and account == 'participant:town'")
    first = town.query("day == '2026-01-05' and period == 1")
    assert first[["flags", "amount"]].to_numpy().tolist() == [
        ["estimated", 0],
        ["correction", -5 * 40],
    ]
    assert verify(RunFolder(out))


@pytest.mark.slow
def test_a_run_that_cannot_finish_exits_1_with_the_cause(tmp_path):
    out = tmp_path / "run"
    with started("run", "balancing-paper", "--speed", 1, "--out", out) as process:
        with bus_of(out):
            (out / "days").rmdir()
        gateclock("speed", out, 10**6)
        end = finished(process)
    assert end.returncode == 1
    assert "recorder keeps failing: gateclock: [Errno 2]" in end.stderr
    (out / "days").mkdir()
    gateclock("resume", out)


@contextmanager
def small_disk(folder):
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=48m", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True).returncode:
        lacking("a small disk cannot be mounted without root")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.slow
def test_a_full_disk_refuses_bids_clearly_and_damages_nothing(tmp_path):
    units = SMALL["units"] | {"guest": {"zone": "z", "external": True}}
    folder = scenario_folder(tmp_path / "market", units=units, cycles=1, speed=1)
    with (
        small_disk(tmp_path / "disk") as disk,
        started("run", folder, "--out", disk / "run") as process,
    ):
        with bus_of(disk / "run") as bus:
            client = RedisClient(bus)
            first, second = (
                Bid(auction="da-2026-01-05", unit="guest", sell=[(1, 1, mw)]) for mw in (1, 2)
            )
            assert client.submit(first).accepted
            with suppress(OSError):
                (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free))
            until(lambda: "halt" in bus.view().fields)
            assert "the market's disk is full" in client.submit(second).reason
            assert client.submit(first).accepted
            (disk / "filler").unlink()
            until(lambda: client.submit(second).accepted)
            lifecycle.set_speed(bus, 50_000)
        assert finished(process).returncode == 0, output(process)
        assert exported(disk / "run")["bids"].query("unit == 'guest'").status.tolist() == [
            "replaced",
            "used",
        ]
        assert verify(RunFolder(disk / "run"))


@pytest.mark.slow
@pytest.mark.parametrize("replicas", [0, 2])
def test_a_disk_that_another_writer_keeps_full_refuses_bids_until_there_is_room(tmp_path, replicas):
    units = SMALL["units"] | {"guest": {"zone": "z", "external": True}}
    folder = scenario_folder(tmp_path / "market", units=units, cycles=1, speed=1)
    first, second = (Bid(auction="da-2026-01-05", unit="guest", sell=[(1, 1, mw)]) for mw in (1, 2))
    with (
        small_disk(tmp_path / "disk") as disk,
        started("run", folder, "--replicas", replicas, "--out", disk / "run") as process,
    ):
        with bus_of(disk / "run") as bus, (disk / "filler").open("wb", buffering=0) as filler:
            client = RedisClient(bus, patience_s=30)
            assert client.submit(first).accepted

            def fill_until_told():
                # Among replicas, a primary that dies of a full disk starts a failover. So there the
                # last megabyte goes only once the launcher has stopped the writes.
                waits = replicas and shutil.disk_usage(disk).free < 2**20
                if not waits or "1000" in str(bus.redis.config_get("min-replicas-to-write")):
                    with suppress(OSError):
                        filler.write(bytes(2**18))
                assert process.poll() is None, output(process)
                told = "is full, so bids are refused" in output(process)[1]
                return told and shutil.disk_usage(disk).free == 0

            until(fill_until_told)
            receipt = client.submit(second)
            assert (receipt.refusal, "disk is full" in receipt.reason) == ("unavailable", True)
            filler.truncate(0)
            until(lambda: client.submit(second).accepted)
            lifecycle.set_speed(bus, 50_000)
        assert finished(process).returncode == 0, output(process)
        assert len(exported(disk / "run")["bids"].query("unit == 'guest'")) == 2
        assert "may be lost" not in verify(RunFolder(disk / "run"))


@pytest.mark.slow
def test_what_a_late_result_made_dear_is_flagged_and_explained(tmp_path):
    town = STEADY["town"] | {"actual": 110}
    rules = {"day_ahead": {"opens": "18:00", "closes": "21:30"}, "cycles": 4, "speed": 4000}
    market = scenario_folder(tmp_path / "market", units=STEADY | {"town": town}, **rules)
    out = tmp_path / "run"
    with started("run", market, "--out", out) as process, bus_of(out) as bus:
        (worker := service_process(bus, "day-ahead")).suspend()
        until(lambda: bus.view().head("closed:balancing"))
        worker.resume()
        done = finished(process)
    assert "bal-2026-01-05-1: the result of da-2026-01-05 came too late" in done.stderr
    assert "flagged late_result" in done.stdout
    tables = exported(out)
    late, imbalance = tables["late_results"].period, tables["ledger"].query("kind == 'imbalance'")
    assert (late[0], tables["balancing"].price[0]) == (1, 1000)
    assert set(imbalance.period[imbalance["flags"] == "late_result"]) == set(late)
    gateclock("verify", out)
