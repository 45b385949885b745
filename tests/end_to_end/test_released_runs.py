"""What the releases left on users' servers, and the programs written against them."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import gateclock as product
from digests import RELEASED, differences, released_digests, renewed_digests
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from intraday import IDA1
from markets import SMALL, received, scenario_folder
from stack import DEADLINE_S, gateclock, lacking, sign_ins, started, until

FIRST, SECOND = "ac5b31c", "cf61983"
RECORDER = """
import sys, pathlib
from gateclock.formats.runs.folder import RunFolder
from gateclock.formats.runs.rows import day_tables
from gateclock.formats.scenario import load_scenario
from gateclock.replay import play
market = load_scenario(sys.argv[1]).scenario
folder = RunFolder.create(pathlib.Path(sys.argv[2]), market, {})
for record in play(market):
    folder.write_day(record.day, day_tables(market, record))
"""
TRADER = """
import os, sys, gateclock
assert gateclock.__file__.startswith(os.environ["PYTHONPATH"])
address, owner, reads_folder = sys.argv[1:]
with gateclock.connect(address, participant=owner or None, patience_s=60) as client:
    for event in client.events():
        if event.type == "gate_opened":
            auction = event.auction
            client.auctions(auction.day), client.market(), client.prices(auction.day)
            if auction.market == "day_ahead":
                steps = [(period, 0, 5) for period in auction.periods]
                client.submit(gateclock.Bid(auction=auction.id, unit="guest", sell=steps))
            client.done(auction.id)
    if reads_folder:  # The first release cannot open a run folder of a later version.
        awards, lines = client.awards(auction.day), client.statement()
        print(sum(a.mw for a in awards), sum(s.amount for s in lines))
"""


@pytest.mark.slow
@pytest.mark.parametrize(("version", "days"), [(1, 5), (2, 3)])
def test_a_stopped_run_resumes_from_its_redis_data(tmp_path, version, days):
    out = shutil.copytree(RELEASED / f"stopped-{version}", tmp_path / "run")
    gateclock("resume", out, "--port", 0)
    assert differences(out, released_digests(version)[f"stopped-{version}"]) == []
    assert f"Verified {days} days" in verify(RunFolder(out))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["balancing-paper", "cfd-paper", "revenue-support-paper", "markets", "nodal", "domain", "pool"],
)
def test_the_live_market_gives_the_released_tables(tmp_path, name):
    gateclock("run", RELEASED / "scenarios" / name, "--speed", "max", "--out", tmp_path / "run")
    assert differences(tmp_path / "run", renewed_digests("scenarios", name)) == []


def test_a_sweep_folder_keeps_its_runs_and_takes_more(tmp_path):
    out = shutil.copytree(RELEASED / "sweep-1", tmp_path / "sweep")
    kept = {file: file.stat().st_mtime_ns for file in out.glob("runs/*")}
    vary = {"units.plant.price": [50, 60]}
    table = product.sweep(RELEASED / "scenarios/stopped-1", vary, seeds=3, workers=1, out=out)
    released = pd.read_csv(RELEASED / "sweep-1/results.csv")
    earlier = table.query("seed < 3").reset_index(drop=True)
    pd.testing.assert_frame_equal(earlier.drop(columns=["starts", "co2_t"]), released)
    assert table.starts.isna().tolist() == (table.seed < 3).tolist()
    assert {file: file.stat().st_mtime_ns for file in kept} == kept
    assert len(list(out.glob("runs/*"))) == 6


def released_code(release, folder):
    """Variables under which Python imports a release's own package, taken from git."""
    archive = subprocess.run(
        ["git", "archive", release, "shared"], cwd=RELEASED.parents[1], capture_output=True
    )
    if archive.returncode:
        lacking(f"git has no commit {release} here")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return os.environ | {"PYTHONPATH": str(folder / "shared")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "way", "markets"),
    [
        (FIRST, "http", {"ida1": IDA1}),
        (FIRST, "redis", {}),
        (SECOND, "http", {"ida1": IDA1}),
        (SECOND, "redis", {"ida1": IDA1}),
    ],
)
def test_a_released_client_trades(tmp_path, release, way, markets):
    reads_folder = (release, way) != (FIRST, "redis")
    guest = {"zone": "z", "external": True, "capacity_mw": 5, "reports_done": True}
    market = scenario_folder(
        tmp_path / "market",
        units=SMALL["units"] | {"guest": guest},
        cycles=2,
        speed="max",
        markets=markets,
    )
    with started("run", market, "--out", tmp_path / "run", "--linger", 600) as process:
        address = sign_ins(process, 2)["Trading page of guest"]
        server = json.loads((tmp_path / "run/live.json").read_text())["redis"]
        arguments = [address, ""] if way == "http" else [server, "guest"]
        done = subprocess.run(
            [sys.executable, "-c", TRADER, *arguments, "yes" if reads_folder else ""],
            env=released_code(release, tmp_path),
            capture_output=True,
            text=True,
            timeout=DEADLINE_S,
        )
        assert (done.returncode, done.stdout) == (0, "10.0 400.00\n" * reads_folder), done.stderr
        until((tmp_path / "run/days/2026-01-05").is_dir)
    assert received(product.open_run(tmp_path / "run").ledger, "guest") == 400


@pytest.mark.slow
def test_a_run_that_the_release_gave_free_energy_to_names_the_correction(tmp_path):
    wash = [{"sell": [[1, -100, 90]], "buy": [[1, 1000, 90]]}]
    units = {
        "town": SMALL["units"]["town"] | {"actual": 150},
        "plant": SMALL["units"]["plant"],
        "solar": {"zone": "z", "type": "solar", "forecast": 0, "offers": [{"sell": [[1, 1, 40]]}]},
        "washer": {"zone": "z", "type": "storage", "bids": wash},
    }
    market = scenario_folder(
        tmp_path / "market", units=units, cycles=1, capacity={"price": 20, "basis": "schedule"}
    )
    subprocess.run(
        [sys.executable, "-c", RECORDER, market, tmp_path / "run"],
        env=released_code(FIRST, tmp_path),
        check=True,
    )
    run = product.open_run(tmp_path / "run")
    assert received(run.ledger, "solar", kind="balancing") > 0 < received(run.ledger, "washer")
    assert run.readings.available_mw.isna().all()
    gateclock("resettle", tmp_path / "run", "--out", tmp_path / "again")
    for folder in ("run", "again"):
        assert "- net capacity award: " in verify(RunFolder(tmp_path / folder))
