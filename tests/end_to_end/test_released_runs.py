"""What the last release left on users' disks and servers, and the programs written against it."""

import json
import shutil
from pathlib import Path

import pytest

from digests import digests
from gateclock.loading import load_scenario
from markets import recorded
from stack import gateclock

RELEASED = Path(__file__).parents[1] / "released"
DIGESTS = json.loads((RELEASED / "digests-1.json").read_text())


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
    assert differences(tmp_path, DIGESTS[name]) == []


def test_a_stopped_run_resumes_from_its_redis_data(tmp_path):
    out = shutil.copytree(RELEASED / "stopped-1", tmp_path / "run")
    gateclock("resume", out, "--port", 0)
    assert differences(out, DIGESTS["stopped"]) == []
    assert "Verified 5 days" in gateclock("verify", out).stdout
