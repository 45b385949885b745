"""`gateclock simulate` trades in a second process, and settles in the first."""

import os

import psutil
import pytest

from digests import RELEASED, differences, renewed_digests
from stack import finished, gateclock, is_gone, lacking, started, until


def test_the_command_gives_the_tables_of_one_process(tmp_path):
    gateclock("simulate", RELEASED / "scenarios/markets", "--out", tmp_path / "run")
    assert differences(tmp_path / "run", renewed_digests("scenarios", "markets")) == []


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["first", "second"])
def test_neither_process_outlives_the_other(tmp_path, victim):
    if len(getattr(os, "sched_getaffinity", lambda _: ())(0)) < 2:
        lacking("a second process is used only on Linux, with two cores")
    with started("simulate", "vietnam", "--days", 3000, "--out", tmp_path / "run") as process:
        until((tmp_path / "run/days/2026-03-02").is_dir)
        [second] = psutil.Process(process.pid).children()
        (process if victim == "first" else second).kill()
        done = finished(process)
        until(lambda: is_gone(second))
    assert "Traceback" not in done.stderr
    if victim == "second":
        assert (done.returncode, "plays the markets ended" in done.stderr) == (1, True)
