"""The last release's code, taken from git, as a baseline."""

import compileall
import os
import subprocess
from pathlib import Path

RELEASE = "cf61983"


def release_variables(folder: Path) -> dict[str, str]:
    """The environment in which `gateclock` runs the release, with today's libraries."""
    (code := folder / RELEASE).mkdir(exist_ok=True)
    archive = subprocess.run(
        ["git", "archive", RELEASE, "shared", "services"],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        check=True,
    )
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=code, check=True)
    compileall.compile_dir(code, quiet=1)
    return os.environ | {"PYTHONPATH": f"{code / 'shared'}:{code / 'services'}"}
