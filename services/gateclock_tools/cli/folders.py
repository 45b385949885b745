"""Which folder a command's results go to."""

from contextlib import closing
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from gateclock.domain.errors import InputError
from gateclock_tools.cli.warnings import warn

if TYPE_CHECKING:
    from gateclock.domain.scenario import Scenario

_LATEST = Path("runs/latest")


def new_folder(name: str) -> Path:
    safe = "".join(letter if letter.isalnum() else "-" for letter in name)[:40]
    stem = f"runs/{safe}-{datetime.now():%Y%m%d-%H%M%S}"
    for number in count(1):
        try:
            (path := Path(stem if number == 1 else f"{stem}-{number}")).mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{stem}: {error.strerror}; choose a place with --out") from None
        break
    return path


def mark_latest(path: Path) -> None:
    """Point the link to the latest run at a folder that `new_folder` made."""
    _LATEST.unlink(missing_ok=True)
    _LATEST.symlink_to(path.name)


def folder_to_resume(out: Path | None, scenario: "Scenario", redis: str | None) -> Path | None:
    """The folder of the run to go on with, or None to start a new one.

    Without `out`, a run that has finished or is of another scenario gives way to a new one.
    """
    from gateclock.bus import lifecycle
    from gateclock.bus.connection import reach
    from gateclock.bus.run import Bus
    from gateclock.runs.folder import RunFolder

    path = out or _LATEST
    if not (path / "run.json").exists():
        return None
    folder = RunFolder(path)
    if folder.in_use:
        raise InputError(f"{path}: the run is still going; stop it first")
    before, now = folder.scenario.model_dump(), scenario.model_dump()
    differing = [key for key in before | now if before.get(key) != now.get(key)]
    if out and differing:
        raise InputError(
            f"{out}: its scenario differs in {', '.join(differing)}; "
            f"`gateclock resume {out}` goes on with it as it was"
        )
    if out and folder.complete:
        warn([f"{out} has already finished"])
    if folder.complete and redis and not folder.about.get("embedded"):
        # Its launcher may have been killed while it lingered.
        with reach(redis), closing(Bus(redis, folder.id)) as bus:
            lifecycle.remove(bus)
    return path.resolve() if out or not (differing or folder.complete) else None
