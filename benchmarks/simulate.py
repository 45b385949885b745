"""Time whole commands: `gateclock simulate` beside ASSUME, and beside the live market.

Exits with 1 if their prices differ.
"""

import argparse
import json
import os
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

import gateclock

COMMAND = Path(sys.executable).with_name("gateclock")
PLANTS, DAYS, START = 260, 120, "2026-01-05"


class Cost(NamedTuple):
    """`peak_mb` is that of the command's largest process."""

    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_mb:.0f} MB"


def timed(folder: Path, *command: object) -> Cost:
    began = time.perf_counter()
    with (log := folder / "output.log").open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)), cwd=folder, stdout=output, stderr=output
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed:\n{log.read_text()[-2000:]}")
    return Cost(time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6)


def write_market(folder: Path) -> None:
    """Plants of whole MW, and a load that ends in .5, so that one plant sets each price."""
    chance, hours = np.random.default_rng(1), np.arange(24 * DAYS)
    sizes, costs = chance.integers(50, 600, PLANTS), chance.uniform(5, 150, PLANTS).round(2)
    share = 0.6 - 0.2 * np.cos(hours * np.pi / 12) + chance.normal(0, 0.03, len(hours))
    load_mw = ((share * sizes.sum()).round() + 0.5).tolist()
    plants = {f"plant-{n}": (int(sizes[n]), float(costs[n])) for n in range(PLANTS)}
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
    ours = timed(folder, COMMAND, "simulate", ".", "--out", "run")
    script = Path(__file__).resolve().with_name("assume_market.py")
    theirs = timed(folder, python, script, "market.json", "assume")
    prices = gateclock.open_run(folder / "run").prices.price
    meta = pd.read_csv(folder / "assume/bench/market_meta.csv").sort_values("product_start")
    if not np.allclose(prices, meta.price[: len(prices)], rtol=0, atol=1e-6):
        sys.exit("the prices are not ASSUME's")
    what = f"{PLANTS} plants, {DAYS} days, all {len(prices):,} prices equal"
    yield [what, str(ours), f"ASSUME: {theirs}", f"{theirs.seconds / ours.seconds:.1f}"]


def beside_live(folder: Path, command: Path, days: int) -> Iterator[list[str]]:
    ours = timed(folder, COMMAND, "simulate", "vietnam", "--days", days, "--out", "simulated")
    live = timed(
        folder, command, "run", "vietnam", "--days", days, "--speed", "max", "--out", "live"
    )
    simulated, played = (gateclock.open_run(folder / run).prices for run in ("simulated", "live"))
    if command == COMMAND and not simulated.equals(played):
        sys.exit("the prices are not those of the live market")
    baseline = f"`run --speed max`: {live.seconds:.0f} s"
    yield [f"`vietnam`, {days} days", str(ours), baseline, f"{live.seconds / ours.seconds:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, metavar="PYTHON", help="an interpreter with ASSUME")
    parser.add_argument("--live", type=Path, default=COMMAND, help="another release's gateclock")
    parser.add_argument("--days", type=int, default=365, help="of `vietnam`; 0 leaves it out")
    options = parser.parse_args()
    table = [["Market", "`gateclock simulate`", "Baseline", "Times faster"]]
    with tempfile.TemporaryDirectory() as folder:
        if options.peers:
            table += beside_assume(Path(folder), options.peers.absolute())
        if options.days:
            table += beside_live(Path(folder), options.live.absolute(), options.days)
    print(hardware(), markdown(table), sep="\n\n")


if __name__ == "__main__":
    main()
