"""What the last release left on users' disks and servers, and the programs written against it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gateclock as product
from digests import digests
from gateclock.loading import load_scenario
from gateclock.runs.folder import RunFolder
from gateclock.runs.verify import verify
from intraday import IDA1
from markets import SMALL, received, recorded, scenario_folder
from stack import DEADLINE_S, gateclock, lacking, sign_ins, started, until

RELEASED = Path(__file__).parents[1] / "released"
DIGESTS = json.loads((RELEASED / "digests-1.json").read_text())
# The release's world gave energy away. Offers now keep to a unit's limits, and so does `starter`.
_OFFERS = {"bids", "gates"}
CORRECTED = {
    "vietnam": _OFFERS,
    "starter": _OFFERS | {"activations", "balancing", "ledger", "readings"},
}
RELEASE = "ac5b31c"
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
import sys, gateclock, gateclock.replay
owner = sys.argv[2] if sys.argv[2:] else None
with gateclock.connect(sys.argv[1], participant=owner, patience_s=60) as client:
    for event in client.events():
        if event.type == "gate_opened":
            auction = event.auction
            client.auctions(auction.day), client.market(), client.prices(auction.day)
            if auction.market == "day_ahead":
                steps = [(period, 0, 5) for period in auction.periods]
                client.submit(gateclock.Bid(auction=auction.id, unit="guest", sell=steps))
            client.done(auction.id)
    if not owner:  # Over Redis it would open the run folder, which is of a later version.
        awards, lines = client.awards(auction.day), client.statement()
        print(sum(a.mw for a in awards), sum(s.amount for s in lines))
"""


def differences(folder, released):
    found = digests(folder)
    return [
        f"{table}.{column}"
        for table, columns in released.items()
        for column, digest in columns.items()
        if found[table][column] != digest
    ]


@pytest.mark.parametrize("name", [name for name in DIGESTS if name != "stopped"])
def test_a_bundled_scenario_gives_the_released_tables(tmp_path, name):
    recorded(load_scenario(name, {"speed": "max"}).scenario, tmp_path)
    changed = {place.partition(".")[0] for place in differences(tmp_path, DIGESTS[name])}
    assert changed == CORRECTED.get(name, set())


def test_a_stopped_run_resumes_from_its_redis_data(tmp_path):
    out = shutil.copytree(RELEASED / "stopped-1", tmp_path / "run")
    gateclock("resume", out, "--port", 0)
    assert differences(out, DIGESTS["stopped"]) == []
    assert "Verified 5 days" in gateclock("verify", out).stdout


@pytest.fixture
def released_code(tmp_path):
    """Variables under which Python imports the release's own package, taken from git."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "shared"], cwd=RELEASED.parents[1], capture_output=True
    )
    if archive.returncode:
        lacking(f"git has no commit {RELEASE} here")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=tmp_path, check=True)
    return os.environ | {"PYTHONPATH": str(tmp_path / "shared")}


@pytest.mark.parametrize(("way", "markets"), [("http", {"ida1": IDA1}), ("redis", {})])
def test_the_released_client_trades(tmp_path, released_code, way, markets):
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
        arguments = [address] if way == "http" else [server, "guest"]
        done = subprocess.run(
            [sys.executable, "-c", TRADER, *arguments],
            env=released_code,
            capture_output=True,
            text=True,
            timeout=DEADLINE_S,
        )
        assert (done.returncode, done.stdout) == (0, "10.0 400.00\n" * (way == "http")), done.stderr
        until((tmp_path / "run/days/2026-01-05").is_dir)
    assert received(product.open_run(tmp_path / "run").ledger, "guest") == 400


def test_a_run_that_the_release_gave_free_energy_to_still_verifies(tmp_path, released_code):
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
        [sys.executable, "-c", RECORDER, market, tmp_path / "run"], env=released_code, check=True
    )
    run = product.open_run(tmp_path / "run")
    assert received(run.ledger, "solar", kind="balancing") > 0 < received(run.ledger, "washer")
    assert run.readings.available_mw.isna().all()
    gateclock("resettle", tmp_path / "run", "--out", tmp_path / "again")
    assert verify(RunFolder(tmp_path / "run")) == verify(RunFolder(tmp_path / "again"))
