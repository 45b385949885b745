"""Commands that read a run folder."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from gateclock.market.errors import InputError
from gateclock_services.cli.flags import RunPath

if TYPE_CHECKING:
    from gateclock.formats.runs.folder import RunFolder


def export(
    run: RunPath,
    out: Annotated[Path, Option(metavar="PATH", help="The folder to write.")],
    to: Annotated[Literal["csv"], Option(help="The format.")] = "csv",
) -> None:
    """Write a run's tables in another format."""
    from gateclock.formats.runs.export_csv import export_csv

    export_csv(recorded(run), out)
    print(out)


def recorded(path: Path) -> "RunFolder":
    """A run folder that has at least one day."""
    from gateclock.formats.runs.folder import RunFolder

    folder = RunFolder(path)
    have, want = len(folder.days), len(folder.scenario.calendar.days)
    if not have:
        raise InputError(
            f"{path}: no day is recorded yet; finish it with `gateclock resume {path}`"
        )
    if have < want:
        print(f"warning: {path} is unfinished: it has {have} of {want} days", file=sys.stderr)
    return folder
