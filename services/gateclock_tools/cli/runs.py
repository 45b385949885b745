"""`gateclock runs`."""

from contextlib import closing
from typing import Annotated

from typer import Option

from gateclock.domain.errors import InputError, suggest
from gateclock_tools.cli.flags import Redis, required_redis


def runs(
    redis: Redis = None,
    remove: Annotated[
        list[str] | None,
        Option(metavar="ID", help="Delete a run that is not live from the server; may repeat."),
    ] = None,
) -> None:
    """List the runs on a Redis server of your own. One whose launcher was killed is `abandoned`.

    A run that is removed can no longer be resumed. Its folder keeps the days that were recorded.
    """
    from gateclock.bus import lifecycle
    from gateclock.bus.connection import reach
    from gateclock.bus.directory import live_runs, stored_runs
    from gateclock.bus.run import Bus

    url = required_redis(redis)
    with reach(url) as connection:
        known, live = [run.id for run in stored_runs(connection)], live_runs(connection)
        for run_id in remove or ():
            if run_id not in known:
                hint = suggest(run_id, known) if known else "it has none"
                raise InputError(f"--remove {run_id}: no such run is on this server; {hint}")
            if run_id in live:
                raise InputError(f"--remove {run_id}: the run is live; stop it first")
        for run_id in remove or ():
            with closing(Bus(url, run_id)) as bus:
                lifecycle.remove(bus)
            print(f"Removed {run_id}.")
        lines = [f"{run.id}  {run.status:9}  {run.folder}" for run in stored_runs(connection)]
    print("\n".join(lines) or "No run is on this server.")
