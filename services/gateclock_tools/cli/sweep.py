"""`gateclock sweep`."""

import signal
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gateclock.domain.errors import RunError
from gateclock_tools.cli.flags import Redis, Settings
from gateclock_tools.cli.live import Days
from gateclock_tools.cli.warnings import warn

_MOST_SHOWN = 20


def sweep(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A folder or a bundled name.")],
    out: Annotated[Path, Option(metavar="DIR", help="For results.csv, zones.csv and index.html.")],
    vary: Annotated[
        list[str] | None, Option(metavar="'KEY=[A, B]'", help="A key and its values; may repeat.")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Play each case with seeds 1 to N.")] = 1,
    days: Days = None,
    settings: Settings = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Workers to start here. Default: one for each core.")
    ] = None,
    redis: Redis = None,
) -> None:
    """Play every combination of some settings and seeds, on RQ workers, and compare them."""
    from gateclock.sweeps.cases import Plan, vary_from_flags
    from gateclock.sweeps.sweep import run_sweep
    from gateclock_tools.progress_bar import progress_of

    plan = Plan(scenario, vary_from_flags(vary or ()), seeds, days, settings or ())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _, failures = run_sweep(plan, out, workers, redis, lambda text: warn([text]), progress_of)
    except (KeyboardInterrupt, RunError) as error:
        raise RunError(f"{str(error) or 'stopped'}; the same command goes on from here") from None
    print(out / "results.csv", out / "index.html", sep="\n")
    if failures:
        print(*failures[:_MOST_SHOWN], sep="\n", file=sys.stderr)
        raise RunError(
            f"{len(failures):,} of {plan.runs:,} runs failed; the same command tries them again"
        )
