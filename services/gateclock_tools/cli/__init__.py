"""The `gateclock` command. A command imports its work when it runs, so `--help` is quick."""

import gc
import os
import sys
from importlib.metadata import version
from io import TextIOWrapper
from typing import Annotated

import typer

from gateclock.domain.errors import InputError, RunError
from gateclock_tools.cli import (
    compare,
    files,
    live,
    recorded,
    runs,
    scenarios,
    service,
    soak,
    steering,
    study,
    sweep,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (
    (scenarios.new, scenarios.check, scenarios.schema, files.import_, files.clear, files.match),
    (
        live.simulate,
        live.run,
        steering.pause,
        live.resume,
        steering.next_,
        steering.speed,
        steering.token,
        service.service,
        service.health,
        runs.runs,
    ),
    (
        recorded.view,
        recorded.summary,
        recorded.report,
        recorded.export,
        recorded.statement,
        recorded.verify,
        compare.compare,
        recorded.resettle,
    ),
    (sweep.sweep, study.study, soak.soak),
):
    for command in commands:
        # Given as `short_help`, the first paragraph is wrapped in the list, and not cut off.
        first = " ".join((command.__doc__ or "").partition("\n\n")[0].split())
        app.command(command.__name__.rstrip("_"), short_help=first)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gateclock {version('gateclock')}")
        raise typer.Exit


@app.callback()
def _gateclock(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """An electricity market operator. Exit codes: 0 done, 1 failed, 2 bad input."""


def main() -> None:
    # Nothing here multiplies matrices, and the launcher forks more safely without these threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, TextIOWrapper):
        # A name that the terminal's encoding lacks must not end a command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="gateclock")
    except BrokenPipeError:
        os._exit(1)
    except (InputError, RunError, OSError) as error:
        print(f"gateclock: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        # Python would otherwise search all that the libraries have loaded for garbage as it ends.
        gc.freeze()
