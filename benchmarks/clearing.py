"""Time clearing against its peers, side by side on the same seeded books, and print Markdown.

PyPSA and ASSUME need an environment of their own, made from peers-requirements.txt.
Exits with 1 if the solvers do not reach the same welfare; a missed target is only reported.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import psutil
from books import Shape
from stacks import deadline_to_result_s

TITLES = {
    "gateclock": "`gateclock.clear`",
    "highspy_by_hand": "highspy by hand",
    "plain_pyomo": "Plain Pyomo",
    "pypsa": "PyPSA",
    "assume": "ASSUME",
}
OUTSIDE = ("pypsa", "assume")
FASTEST = ("gateclock", "highspy_by_hand")
ROWS = {
    "small": (Shape(24_000), tuple(TITLES)),
    "national": (Shape(144_000), tuple(TITLES)),
    "tenth": (Shape(100_000), FASTEST),
    "million": (Shape(1_000_000), FASTEST),
    "meshed": (Shape(1_000_000, zones=40, periods=96), FASTEST),
    "ten-million": (Shape(10_000_000), ("gateclock",)),
}
SPEED_TARGETS = (
    ("national", "pypsa", 50),
    ("national", "assume", 50),
    ("national", "highspy_by_hand", 1.5),
    ("million", "highspy_by_hand", 6),
    ("meshed", "highspy_by_hand", 1),
)
TENFOLD = (("tenth", "million"), ("million", "ten-million"))
# Relative. The peers work in floats, and ASSUME drops any step accepted by less than 0.01%.
WELFARE_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Figures:
    """One solver's time, memory and welfare on one book.

    Peak memory is the whole process's, the book included; idle is before the book is made.
    """

    seconds: float
    peak_mb: float
    idle_mb: float
    welfare: float


Results = dict[str, dict[str, Figures]]


def measure(python: str, solver: str, shape: Shape, repeats: int) -> Figures:
    print(f"{solver}: {describe(shape)}", file=sys.stderr)
    script = Path(__file__).resolve().with_name("peers.py")
    numbers = (shape.steps, shape.zones, shape.periods, repeats)
    # ASSUME opens a log file wherever it is imported.
    with tempfile.TemporaryDirectory() as folder:
        command = [python, str(script), solver, *map(str, numbers)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{solver} failed with exit code {done.returncode}:\n{done.stderr[-2000:]}")
    return Figures(**json.loads(done.stdout.splitlines()[-1]))


def describe(shape: Shape) -> str:
    return f"{shape.steps:,} steps, {shape.zones} zones, {shape.periods} cycles"


def same_welfare(row: dict[str, Figures]) -> bool:
    ours = row["gateclock"].welfare
    return all(
        abs(figures.welfare - ours) <= WELFARE_TOLERANCE * abs(ours) for figures in row.values()
    )


def timings(results: Results) -> list[list[str]]:
    table = [["Book", *TITLES.values(), "Same welfare"]]
    for name, row in results.items():
        cells = [
            f"{row[solver].seconds:.3g} s, {row[solver].peak_mb:,.0f} MB" if solver in row else ""
            for solver in TITLES
        ]
        agreed = "" if len(row) == 1 else "yes" if same_welfare(row) else "**no**"
        table.append([describe(ROWS[name][0]), *cells, agreed])
    return table


def targets(results: Results) -> list[list[str]]:
    table = [["Measure", "Target", "Measured", "Met"]]

    def add(what: str, target: str, measured: str, met: bool) -> None:
        table.append([what, target, measured, "yes" if met else "**no**"])

    for name, peer, factor in SPEED_TARGETS:
        if peer in (row := results.get(name, {})):
            ratio = row[peer].seconds / row["gateclock"].seconds
            target = f"{f'{factor} times faster' if factor > 1 else 'Faster'} than {TITLES[peer]}"
            add(describe(ROWS[name][0]), target, f"{ratio:.1f} times", ratio >= factor)
    if "million" in results:
        peak_mb = results["million"]["gateclock"].peak_mb
        add(describe(ROWS["million"][0]), "Under 1 GB", f"{peak_mb:,.0f} MB", peak_mb < 1000)
    for fewer, more in TENFOLD:
        if fewer in results and more in results:
            small, large = results[fewer]["gateclock"], results[more]["gateclock"]
            what = f"From {ROWS[fewer][0].steps:,} to {ROWS[more][0].steps:,} steps"
            time = large.seconds / small.seconds
            memory = (large.peak_mb - large.idle_mb) / max(small.peak_mb - small.idle_mb, 1)
            add(what, "At most 12 times the time", f"{time:.1f} times", time <= 12)
            add(what, "At most 12 times the memory above idle", f"{memory:.1f} times", memory <= 12)
    return table


def live_target(national: dict[str, Figures], repeats: int) -> list[str]:
    seconds = deadline_to_result_s(ROWS["national"][0], repeats)
    measured, met = f"{seconds:.3g} s", ""
    if "pypsa" in national:
        share = seconds / national["pypsa"].seconds
        measured, met = f"{measured}, {share:.3f} of it", "yes" if share <= 0.1 else "**no**"
    return ["144,000 steps live, from deadline to result", "A tenth of PyPSA's time", measured, met]


def markdown(table: list[list[str]]) -> str:
    rows = [table[0], ["---"] * len(table[0]), *table[1:]]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pyomo", "highspy"))
    return (
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB; {platform.system()}, "
        f"Python {platform.python_version()}, {packages}."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", metavar="PYTHON", help="an interpreter with PyPSA and ASSUME")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    pythons = {solver: sys.executable for solver in TITLES if solver not in OUTSIDE}
    if options.peers:
        if not Path(options.peers).is_file():
            parser.error(f"--peers {options.peers} is no file; give the path of a python")
        # Not resolved: following the link would leave the virtual environment.
        pythons |= dict.fromkeys(OUTSIDE, str(Path(options.peers).absolute()))
    results = {
        name: {
            solver: measure(pythons[solver], solver, shape, options.repeats)
            for solver in solvers
            if solver in pythons
        }
        for name, (shape, solvers) in ROWS.items()
        if name in options.rows
    }
    method = (
        f"Wall time is the median of up to {options.repeats} runs, after a warm-up on a small "
        "book. Memory is the peak of the whole process, the book included."
    )
    verdicts = targets(results)
    if "national" in results:
        verdicts.append(live_target(results["national"], options.repeats))
    print(hardware(), method, markdown(timings(results)), markdown(verdicts), sep="\n\n")
    return 0 if all(map(same_welfare, results.values())) else 1


if __name__ == "__main__":
    sys.exit(main())
