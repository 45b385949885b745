"""`gateclock.simulate` and `gateclock.open_run`, and the run that both return."""

import logging
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gateclock.economics.comparison import figures_of, side_by_side
from gateclock.economics.tables import DERIVED
from gateclock.loading import change_scenario
from gateclock.loading.settings import settings_from
from gateclock.loading.to_simulate import load_to_simulate
from gateclock.runs.folder import RunFolder
from gateclock.runs.frames import to_frame
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.recording import simulate_into
from gateclock.runs.resettle import resettle, resettle_warnings
from gateclock.runs.tables.catalog import TABLES

_NAMES = (*TABLES, *DERIVED)


class Run(Mapping[str, pd.DataFrame]):
    """A run's tables by name, also as attributes. Each is read anew when it is asked for."""

    def __init__(self, recorded: RecordedRun) -> None:
        self._recorded = recorded

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario as it ran, in the keys of `scenario.yaml`, with its tables written in."""
        return self._recorded.scenario.model_dump(mode="json")

    def resettle(
        self, set: Mapping[str, Any], out: str | PathLike[str] | None = None, run_code: bool = False
    ) -> "Run":
        """The same bids and readings under other settlement rules, as `gateclock resettle`."""
        settings, old = settings_from(set), self._recorded
        scenario = change_scenario(old.scenario, settings, Path())
        new = resettle(old, scenario, None if out is None else Path(out), settings, run_code)
        for warning in resettle_warnings(old, scenario):
            logging.getLogger("gateclock").warning("%s", warning)
        return Run(new)

    def compare(self, prices: "pd.Series[float]", zone: str | None = None) -> "pd.Series[float]":
        """The day-ahead prices against real ones: `mae`, `rmse`, `correlation` and more.

        `prices` has times as its index. Those without a zone are in the run's.
        """
        return figures_of(side_by_side(self._recorded, prices, zone))

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name in TABLES:
            return to_frame(self._recorded.read(name))
        return DERIVED[name].build(self._recorded)

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in _NAMES:
            raise AttributeError(f"a run has no table {name!r}; it has {', '.join(_NAMES)}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_NAMES]

    def __repr__(self) -> str:
        return f"<run {self._recorded.place()}: {', '.join(_NAMES)}>"


def open_run(path: str | PathLike[str]) -> Run:
    """Open a run folder, and return its tables. An unfinished run has the days recorded so far."""
    return Run(RunFolder(Path(path)))


def simulate(
    scenario: str | PathLike[str],
    days: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
) -> Run:
    """Play a scenario in this process, and return its tables as `open_run` does.

    `scenario` is a folder, its file or a bundled name, and `set` maps dotted keys to values. With
    `out` a run folder is written; without it the tables stay in memory, and can be pickled.

    >>> simulate("balancing-paper").balancing.price.tolist()
    [40.0, 39.0, 39.0, 33.0, 40.0, 33.0]
    """
    loaded = load_to_simulate(Path(scenario), days, seed, settings_from(set))
    for warning in loaded.warnings:
        logging.getLogger("gateclock").warning("%s", warning)
    if out is None:
        memory = RunInMemory(loaded.scenario)
        simulate_into(memory, loaded.scenario)
        return Run(memory)
    folder = RunFolder.create(Path(out), loaded.scenario, loaded.files, simulated=True)
    with folder.held():
        simulate_into(folder, loaded.scenario)
    return Run(folder)
