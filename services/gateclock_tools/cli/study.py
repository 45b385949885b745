"""`gateclock study`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option


def study(
    name: Annotated[
        Literal["premium", "cfd", "balancing", "revenue-support"], Argument(help="The paper.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to make.")],
) -> None:
    """Rerun a paper's experiments, and write CSV tables and one HTML page."""
    from gateclock.runs.folder import claim_folder
    from gateclock_tools.studies.study import write_study

    claim_folder(out)
    found = import_module(f"gateclock_tools.studies.{name.replace('-', '_')}").run()
    page = write_study(found, out)
    for claim in found.claims:
        print(f"{claim.verdict.capitalize()}: {claim.text} {claim.evidence}")
    print(page)
