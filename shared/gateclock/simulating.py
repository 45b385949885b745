"""`gateclock.simulate`."""

import logging
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from gateclock.engine.simulation import in_lock_step
from gateclock.loading import Loaded, load_scenario
from gateclock.loading.settings import settings_from
from gateclock.results import Run
from gateclock.runs.folder import RunFolder
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.simulating import simulate_into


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


def load_to_simulate(
    source: str | Path, days: int | None, seed: int | None, settings: Sequence[str]
) -> Loaded:
    flags = {"days": days, "seed": seed}
    overrides = {key: value for key, value in flags.items() if value is not None}
    loaded = load_scenario(source, overrides, settings)
    warnings = list(loaded.warnings)
    if names := ", ".join(map(repr, loaded.scenario.external_units)):
        warnings.append(
            f"no outside bidder joins a simulation, so only a standing bid counts for {names}"
        )
    return Loaded(in_lock_step(loaded.scenario), loaded.files, warnings)
