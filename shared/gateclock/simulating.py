"""`gateclock.simulate`."""

import logging
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import orjson

from gateclock.domain.errors import InputError
from gateclock.engine.simulation import in_lock_step
from gateclock.loading import Loaded, load_scenario
from gateclock.runs.folder import RunFolder
from gateclock.runs.in_memory import RunInMemory
from gateclock.runs.reading import Run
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
    if not isinstance(set, Mapping | None):
        raise InputError(f"set: {set!r:.60} is no mapping; write one like {{'seed': 2}}")
    settings = [_setting(key, value) for key, value in (set or {}).items()]
    loaded = load_to_simulate(Path(scenario), days, seed, settings)
    for warning in loaded.warnings:
        logging.getLogger("gateclock").warning("%s", warning)
    if out is None:
        memory = RunInMemory(loaded.scenario.timezone)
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


def _setting(key: str, value: Any) -> str:
    """As `--set` takes it. JSON is YAML, and keeps text as text."""

    def plain(other: Any) -> Any:
        return other.tolist() if hasattr(other, "tolist") else str(other)

    return f"{key}={orjson.dumps(value, plain, orjson.OPT_NON_STR_KEYS).decode()}"
