"""Find the file that a user means by a scenario."""

import os
from pathlib import Path

from gateclock.domain.errors import InputError, suggest

FILE_NAME = "scenario.yaml"
_SUFFIXES = (".yaml", ".yml")
_BUNDLED = Path(__file__).parents[1] / "scenarios"


def bundled_names() -> list[str]:
    return sorted(file.parent.name for file in _BUNDLED.glob(f"*/{FILE_NAME}"))


def bundled_folder(name: str) -> Path:
    if name not in bundled_names():
        raise InputError(
            f"{name}: is no file, folder or bundled scenario; {suggest(name, bundled_names())}"
        )
    return _BUNDLED / name


def is_scenario(source: str | Path) -> bool:
    """Whether a source is a scenario and no bid table; a bare word that names no file is one."""
    path = Path(source)
    if path.suffix.lower() in _SUFFIXES or os.path.isdir(path):  # noqa: PTH112
        return True
    return not _exists(path) and not path.suffix


def scenario_file(source: str | Path) -> Path:
    path = Path(source)
    if not _exists(path):
        if len(path.parts) > 1 and not path.suffix:
            raise InputError(f"{source}: no such folder; give one that holds {FILE_NAME}")
        return path if path.suffix else bundled_folder(str(path)) / FILE_NAME
    if not path.is_dir():
        if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
            raise InputError(f"{source}: is a table; name it as `bids:` in a {FILE_NAME}")
        return path
    names = {file.name.lower(): file for file in path.glob("*")}
    if found := names.get(FILE_NAME) or names.get("scenario.yml"):
        return found
    near = [file for name, file in sorted(names.items()) if ".yaml" in name or ".yml" in name]
    near += path.glob(f"scenario/{FILE_NAME}")
    remedy = f"did you mean {near[0]}?" if near else "give a folder that has one"
    raise InputError(f"{source}: has no {FILE_NAME}; {remedy}")


def _exists(path: Path) -> bool:
    # Path.exists raises for a name that is too long or a folder that may not be entered.
    return os.path.exists(path)  # noqa: PTH110
