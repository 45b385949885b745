"""Cases of pglib-uc from file to schedule, beside Egret on the same HiGHS at a gap of 1%."""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from clearing import hardware, markdown

import gateclock
from gateclock.importers.pglib_uc import import_pglib_uc


def ours(case: Path) -> tuple[float, float]:
    """It also settles each hour, and clears the second day again."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        import_pglib_uc(case, Path(folder) / "case")
        run = gateclock.simulate(Path(folder) / "case")
        return time.process_time() - started, run.economics.cost.sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", type=Path)
    parser.add_argument("--peers", required=True, help="A Python that has Egret.")
    parser.add_argument("--limit", default="120", help="Egret's solver stops after these seconds.")
    given = parser.parse_args()
    gateclock.simulate("commitment")  # Neither side's imports are timed.
    table, ratios = [["Case", "gateclock", "Cost", "Egret", "Cost", "Times faster"]], []
    for case in given.cases:
        seconds, cost = ours(case)
        script = Path(__file__).with_name("egret_case.py")
        output = subprocess.check_output(
            [given.peers, script, case, "0.01", given.limit], text=True
        )
        egret = json.loads(output.splitlines()[-1])
        ratios.append(egret["seconds"] / seconds)
        over = "over " if egret["stopped"] else ""
        theirs = [f"{over}{egret['seconds']:.0f} s", f"{egret['cost'] or float('nan'):,.0f}"]
        table.append(
            [case.stem, f"{seconds:.1f} s", f"{cost:,.0f}", *theirs, f"{over}{ratios[-1]:.1f}"]
        )
    print(hardware(), markdown(table), f"Median: {median(ratios):.1f} times faster.", sep="\n\n")


if __name__ == "__main__":
    main()
