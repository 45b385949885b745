"""Time whole commands: `gateclock simulate` beside ASSUME and the last release, and at two sizes.

Exits with 1 if their prices differ.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from clearing import hardware, markdown
from release import RELEASE, release_variables

import gateclock
from gateclock.loading import load_scenario
from gateclock.runs.corrections import has_better_bidders

COMMAND = Path(sys.executable).with_name("gateclock")
PLANTS, DAYS, START = 260, 120, "2026-01-05"
ASSUME_DAYS = 4


class Cost(NamedTuple):
    """`peak_mb` is that of the command's largest process."""

    seconds: float
    peak_mb: float
    cpu_seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} s of CPU, {self.peak_mb:.0f} MB"


def timed(folder: Path, *command: object, env: dict[str, str] | None = None) -> Cost:
    began = time.perf_counter()
    with (log := folder / "output.log").open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)), cwd=folder, stdout=output, stderr=output, env=env
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed:\n{log.read_text()[-2000:]}")
    return Cost(
        time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime
    )


def simulated(folder: Path, *arguments: object, env: dict[str, str] | None = None) -> Cost:
    """The quickest of three runs, since other work on the host only ever adds time."""
    costs = []
    for _ in range(3):
        shutil.rmtree(folder / "run", ignore_errors=True)
        costs.append(timed(folder, COMMAND, "simulate", *arguments, "--out", "run", env=env))
    return min(costs)


def write_market(folder: Path, count: int = PLANTS) -> None:
    """Plants of whole MW, and a load that ends in .5, so that one plant sets each price."""
    chance, hours = np.random.default_rng(1), np.arange(24 * DAYS)
    sizes, costs = chance.integers(50, 600, count), chance.uniform(5, 150, count).round(2)
    share = 0.6 - 0.2 * np.cos(hours * np.pi / 12) + chance.normal(0, 0.03, len(hours))
    load_mw = ((share * sizes.sum()).round() + 0.5).tolist()
    plants = {f"plant-{n}": (int(sizes[n]), float(costs[n])) for n in range(count)}
    market = {"start": START, "plants": plants, "load_mw": load_mw}
    (folder / "market.json").write_text(json.dumps(market))
    units = {
        name: {"zone": "z", "capacity_mw": mw, "price": cost} for name, (mw, cost) in plants.items()
    }
    units["load"] = {"zone": "z", "type": "demand", "forecast": {"file": "load.csv"}}
    scenario = {"start": START, "days": DAYS, "zones": ["z"], "units": units}
    (folder / "scenario.yaml").write_text(json.dumps(scenario))
    pd.DataFrame({"cycle": hours + 1, "mw": load_mw}).to_csv(folder / "load.csv", index=False)


def beside_assume(folder: Path, python: Path) -> Iterator[list[str]]:
    write_market(folder)
    ours = simulated(folder, ".")
    script = Path(__file__).resolve().with_name("assume_market.py")
    theirs = timed(folder, python, script, "market.json", "assume")
    prices = gateclock.open_run(folder / "run").prices.price
    meta = pd.read_csv(folder / "assume/bench/market_meta.csv").sort_values("product_start")
    if not np.allclose(prices, meta.price[: len(prices)], rtol=0, atol=1e-6):
        sys.exit("the prices are not ASSUME's")
    what = f"{PLANTS} plants, {DAYS} days, all {len(prices):,} prices equal"
    yield [what, str(ours), f"ASSUME: {theirs}", f"{theirs.seconds / ours.seconds:.1f}"]


def real_year(folder: Path, python: Path, source: Path) -> Iterator[list[str]]:
    """ASSUME's time is that of its first days, without its start."""
    timed(folder, COMMAND, "import", "assume", source, "--out", "imported")
    ours = timed(folder, COMMAND, "simulate", "imported", "--out", "year")
    days = gateclock.open_run(folder / "year").prices.day.nunique()
    script = Path(__file__).resolve().with_name("assume_folder.py")
    timed(folder, python, script, source, ASSUME_DAYS, "played")
    a_day = float((folder / "output.log").read_text().split()[-1]) / ASSUME_DAYS
    ratio = f"{a_day * days / ours.seconds:.1f}"
    yield [f"{source.name}, {days} days", str(ours), f"ASSUME: {a_day:.1f} s a day", ratio]


def beside_release(folder: Path, name: str, days: int) -> Iterator[list[str]]:
    scenario = Path(__file__).parents[1] / "tests/released/scenarios" / name
    theirs = simulated(folder, scenario, "--days", days, env=release_variables(folder))
    released = gateclock.open_run(folder / "run").prices
    ours = simulated(folder, scenario, "--days", days)
    same_bidders = not has_better_bidders(load_scenario(scenario).scenario)
    if same_bidders and not gateclock.open_run(folder / "run").prices.equals(released):
        sys.exit("the prices are not those of the release")
    ratio = f"{theirs.seconds / ours.seconds:.1f}"
    yield [f"`{name}`, {days} days", str(ours), f"{RELEASE}: {theirs}", ratio]


def ten_times_the_units(folder: Path) -> Iterator[list[str]]:
    costs = []
    for count in (PLANTS, 10 * PLANTS):
        write_market(folder, count)
        costs.append(simulated(folder, "."))
    few, many = costs
    ratio = f"{many.seconds / few.seconds:.1f} times as long"
    yield [f"{10 * PLANTS:,} plants, {DAYS} days", str(many), f"{PLANTS} plants: {few}", ratio]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, metavar="PYTHON", help="an interpreter with ASSUME")
    parser.add_argument("--year", type=Path, metavar="FOLDER", help="a scenario of ASSUME")
    options = parser.parse_args()
    table = [["Market", "`gateclock simulate`", "Baseline", "Times faster"]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if options.peers:
            table += beside_assume(folder, options.peers.absolute())
        if options.peers and options.year:
            table += real_year(folder, options.peers.absolute(), options.year.absolute())
        table += beside_release(folder, "vietnam", 90)
        table += beside_release(folder, "europe", 14)
        table += ten_times_the_units(folder)
    print(hardware(), markdown(table), sep="\n\n")


if __name__ == "__main__":
    main()
