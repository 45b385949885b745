"""`gateclock.open_run`."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from gateclock.runs.folder import RunFolder
from gateclock.runs.frames import to_frame
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.schema import TABLES


class Run(Mapping[str, pd.DataFrame]):
    """A run's tables by name, also as attributes. Each is read anew when it is asked for."""

    def __init__(self, folder: RunFolder | RunInMemory) -> None:
        self._folder = folder

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in TABLES:
            raise KeyError(name)
        return to_frame(self._folder.read(name))

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in TABLES:
            raise AttributeError(f"a run has no table {name!r}; it has {', '.join(TABLES)}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __len__(self) -> int:
        return len(TABLES)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *TABLES]

    def __repr__(self) -> str:
        return f"<run {self._folder.path}: {', '.join(TABLES)}>"


def open_run(path: str | PathLike[str]) -> Run:
    """As in `open_run("runs/first").prices`. An unfinished run has its recorded days."""
    return Run(RunFolder(Path(path)))
