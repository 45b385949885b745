"""Makes the fixtures here with a release's own code, given the version of its run folders:

PYTHONPATH=tests RELEASE/.venv/bin/python tests/released/make.py VERSION
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import redis

from digests import digests
from stack import COMMAND, until

HERE = Path(__file__).parent
SCENARIOS = HERE / "scenarios"
KEPT_RUNS = ("markets", "nodal", "domain", "grid", "pool")
SWEEP = ("--vary", "units.plant.price=[50, 60]", "--seeds", "2")
LEFT_OUT = shutil.ignore_patterns("logs", "reserve", "live.json", "*.html")


def gateclock(*arguments):
    subprocess.run([COMMAND, *arguments], check=True, stdout=subprocess.DEVNULL)


def stop_with_a_job_waiting(scenario, out):
    """Kills the launcher on the second day, while a settlement job lies in its queue."""
    with subprocess.Popen([COMMAND, "run", scenario, "--out", out]) as launcher:
        until((out / "live.json").exists)
        until(lambda: (out / "days/2026-01-05").is_dir())
        server = redis.Redis.from_url(json.loads((out / "live.json").read_text())["redis"])
        children = psutil.Process(launcher.pid).children()
        next(child for child in children if "settlement" in " ".join(child.cmdline())).suspend()
        until(lambda: server.keys("*rq:queue:*settlement"))
        server.bgrewriteaof()
        until(lambda: server.info("persistence")["aof_rewrites"])
        until(lambda: not server.info("persistence")["aof_rewrite_in_progress"])
        launcher.kill()
        psutil.wait_procs(children, 10)


def main(version):
    with tempfile.TemporaryDirectory() as name:
        scratch, found = Path(name), {}
        for scenario in sorted(SCENARIOS.iterdir()):
            gateclock("simulate", scenario, "--out", scratch / scenario.name)
            found[scenario.name] = digests(scratch / scenario.name)
        (HERE / f"digests-{version}.json").write_text(json.dumps(found, indent=1) + "\n")

        made = scratch / "made"
        for name in KEPT_RUNS:
            out = made / f"runs-{version}" / name
            gateclock("run", SCENARIOS / name, "--speed", "max", "--out", out)
        stop_with_a_job_waiting(SCENARIOS / f"stopped-{version}", made / f"stopped-{version}")
        gateclock("sweep", SCENARIOS / "stopped-1", *SWEEP, "--out", made / "sweep-1")
        shutil.copytree(made, HERE, ignore=LEFT_OUT, dirs_exist_ok=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
