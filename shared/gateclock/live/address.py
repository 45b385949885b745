"""Finds a live run by a Redis address or by its folder."""

import json
from pathlib import Path

from gateclock.bus.connection import reach, without_password
from gateclock.bus.directory import choose_run
from gateclock.bus.run import Bus
from gateclock.domain.errors import InputError
from gateclock.runs.folder import RunFolder


def find_run(address: str, run: str | None) -> Bus:
    if "://" not in address:
        return run_in(Path(address), None)
    with reach(address) as connection:
        if (found := choose_run(connection, run)) is None:
            raise InputError(f"no run is live on {without_password(address)}; start one first")
    return Bus(address, found)


def run_in(path: Path, url: str | None) -> Bus:
    """`url` is needed unless the run is on the embedded server."""
    folder = RunFolder(path)
    if not folder.in_use:
        hint = "it has finished" if folder.complete else "`gateclock resume` takes it up"
        raise InputError(f"{path}: the run is not live; {hint}")
    if folder.about.get("simulated"):
        raise InputError(f"{path}: is a simulation, which has no server; `gateclock run` makes one")
    if folder.about.get("embedded"):
        try:
            url = json.loads((path / "live.json").read_bytes())["redis"]
        except OSError as error:
            raise InputError(f"{path}: its server cannot be found ({error.strerror})") from None
    if url is None:
        raise InputError(
            f"{path}: runs on a Redis server of your own; give its address as --redis, "
            "or to `connect` in place of the folder"
        )
    reach(url).close()
    return Bus(url, folder.id)
