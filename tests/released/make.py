"""Makes the fixtures here with a release's own command:

PYTHONPATH=tests python tests/released/make.py PATH/TO/gateclock FORMAT_VERSION
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import redis

from digests import digests

HERE = Path(__file__).parent
BUNDLED = "balancing-paper cfd-paper premium-paper revenue-support-paper starter vietnam"


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def play(command, scenario, out):
    subprocess.run([command, "run", scenario, "--speed", "max", "--out", out], check=True)
    return digests(out)


def stop_with_a_job_waiting(command, out):
    """Kills the launcher on the second day, while a settlement job lies in its queue."""
    with subprocess.Popen([command, "run", HERE / "stopped-market", "--out", out]) as launcher:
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


def main(command, version):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        found = {name: play(command, name, scratch / name) for name in BUNDLED.split()}
        found["stopped"] = play(command, HERE / "stopped-market", scratch / "calm")
        (HERE / f"digests-{version}.json").write_text(json.dumps(found, indent=1) + "\n")
        stop_with_a_job_waiting(command, scratch / "stopped")
        left_out = shutil.ignore_patterns("logs", "reserve", "live.json")
        shutil.copytree(scratch / "stopped", HERE / f"stopped-{version}", ignore=left_out)


if __name__ == "__main__":
    main(*sys.argv[1:])
