"""24 periods on MATPOWER cases, beside PyPSA. Exits with 1 if the two reach other welfare."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from clearing import hardware, markdown
from grids import day_of

from gateclock.importers.matpower import import_matpower


def measured(python: str, solver: str, security: str, folder: Path) -> dict[str, float]:
    command = [python, str(Path(__file__).with_name("grid_peer.py")), solver, security, str(folder)]
    output = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
    return dict(json.loads(output.splitlines()[-1]))


def row(case: Path, security: str, peers: str, folder: Path) -> list[str]:
    import_matpower(case, folder, susceptance="pglib")
    offers, units = (pd.read_csv(folder / name) for name in ("bids.csv", "units.csv"))
    # Without commitment, what must run could leave a light hour with no result.
    offers["price"] = offers["price"].clip(-100, 3000)
    day_of(offers, units).to_csv(folder / "bids.csv", index=False)
    ours = measured(sys.executable, "gateclock", security, folder)
    theirs = measured(peers, "pypsa", security, folder)
    if abs(ours["welfare"] / theirs["welfare"] - 1) > 1e-6:
        sys.exit(f"{case.name}: the welfare is {ours['welfare']}, and PyPSA's {theirs['welfare']}")
    cells = [f"{figures['seconds']:.2f} s, {figures['mb']:,.0f} MB" for figures in (ours, theirs)]
    return [case.stem, security, *cells, f"{theirs['seconds'] / ours['seconds']:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=Path)
    parser.add_argument("--n-1", dest="secured", nargs="*", type=Path, default=[])
    parser.add_argument("--peers", required=True, help="A Python that has PyPSA.")
    given = parser.parse_args()
    table = [["Case", "Security", "`gateclock.clear`", "PyPSA", "Times faster"]]
    for security, cases in (("none", given.cases), ("n-1", given.secured)):
        for case in cases:
            with tempfile.TemporaryDirectory() as folder:
                table.append(row(case, security, given.peers, Path(folder) / "case"))
    print(hardware(), markdown(table), sep="\n\n")


if __name__ == "__main__":
    main()
