"""Commands for writing a scenario."""

import json
import shutil
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gateclock_tools.cli.flags import Settings
from gateclock_tools.cli.warnings import warn

_SCHEMA_FILE = "scenario.schema.json"


def new(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to make.")],
    bundled: Annotated[
        str, Option("--from", metavar="NAME", help="A bundled scenario to copy.")
    ] = "starter",
) -> None:
    """Write a small, commented scenario that runs, or a copy of a bundled one."""
    from gateclock.loading import bundled_folder
    from gateclock.loading.reference import json_schema
    from gateclock.runs.folder import claim_folder

    source = bundled_folder(bundled)
    claim_folder(folder)
    for file in source.glob("*.*"):
        shutil.copyfile(file, folder / file.name)
    (folder / _SCHEMA_FILE).write_text(json.dumps(json_schema(), indent=1), "utf-8")
    scenario = folder / "scenario.yaml"
    scenario.write_text(
        f"# yaml-language-server: $schema={_SCHEMA_FILE}\n{scenario.read_text('utf-8')}", "utf-8"
    )
    print(scenario)


def check(
    scenario: Annotated[
        str, Argument(metavar="SCENARIO", help="A folder, its file, or a bundled name.")
    ],
    settings: Settings = None,
) -> None:
    """Report all of a scenario's problems at once. None of its code is run."""
    from gateclock.loading import load_scenario

    loaded = load_scenario(scenario, settings=settings or ())
    warn(loaded.warnings)
    for key, reading in loaded.readings.items():
        print(f"{key}: {reading}")
    market = loaded.scenario
    counts = {
        "zones": market.zones,
        "units": market.units,
        "contracts": market.contracts,
        "days": market.calendar.days,
    }
    print(
        f"{market.name} is sound. "
        + ", ".join(f"{what}: {len(some)}" for what, some in counts.items()).capitalize()
        + "."
    )
    if market.code:
        print(f"Running it runs the code in {', '.join(market.code)}.")


def schema(
    markdown: Annotated[
        bool, Option("--markdown", help="Print the reference page instead.")
    ] = False,
    tables: Annotated[
        bool, Option("--tables", help="Print the reference page of a run's tables instead.")
    ] = False,
) -> None:
    """Print the JSON Schema of scenario.yaml."""
    from gateclock.loading.reference import json_schema, reference_page

    if tables:
        from gateclock.reports.tables_page import tables_page

        print(tables_page().rstrip())
    else:
        print(reference_page().rstrip() if markdown else json.dumps(json_schema(), indent=1))
