"""Time whole sweeps beside a plain loop over `simulate`, and the learning environment's steps."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from clearing import hardware, markdown
from release import RELEASE, release_variables
from simulate import COMMAND, Cost, timed

KEY = "contracts.wind-cfd.price"
LOOP = """
import sys, gateclock
for price in range(40, 80):
    run = gateclock.simulate("starter", int(sys.argv[1]), 1, {sys.argv[2]: price})
    run.economics.groupby("unit").profit.sum()
"""
EPISODES = """
import timeit, gateclock
env = gateclock.make_env("starter", "gas", days=100)
def episode():
    env.reset(seed=1)
    for _ in range(100):
        env.step(env.action_space.sample())
print(100 / min(timeit.repeat(episode, number=1, repeat=3)))
"""


def sweep(folder: Path, cases: int, days: int, workers: int) -> Cost:
    vary = f"{KEY}={list(range(40, 40 + cases))}"
    flags = ("--days", days, "--workers", workers, "--out", f"{cases}-{days}-{workers}")
    return timed(folder, COMMAND, "sweep", "starter", "--vary", vary, *flags)


def steps_a_second(env: dict[str, str] | None = None) -> float:
    """The best of three episodes of 100 days."""
    return float(subprocess.check_output([sys.executable, "-c", EPISODES], env=env))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30, help="of `starter`, in each case")
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        loop = timed(folder, sys.executable, "-c", LOOP, days, KEY)
        one, two = (sweep(folder, 40, days, workers) for workers in (1, 2))
        few, many = (sweep(folder, cases, 1, 2) for cases in (40, 400))
        ours, theirs = steps_a_second(), steps_a_second(release_variables(folder))
    table = [
        ["Measure", "gateclock", "Baseline", "Ratio"],
        [f"40 cases of {days} days, one worker", f"{one.seconds:.1f} s"],
        ["The same on two workers", f"{two.seconds:.1f} s"],
        ["Memory of the largest process, 400 cases of a day", f"{many.peak_mb:.0f} MB"],
        ["Steps of the environment", f"{ours:.0f} a second"],
    ]
    table[1] += [
        f"A loop over `simulate`: {loop.seconds:.1f} s",
        f"{one.seconds / loop.seconds:.2f}",
    ]
    table[2] += [f"One worker: {one.seconds:.1f} s", f"{two.seconds / one.seconds:.2f}"]
    table[3] += [f"40 cases: {few.peak_mb:.0f} MB", f"{many.peak_mb / few.peak_mb:.2f}"]
    table[4] += [f"{RELEASE}: {theirs:.0f} a second", f"{ours / theirs:.2f}"]
    print(hardware(), markdown(table), sep="\n\n")


if __name__ == "__main__":
    main()
