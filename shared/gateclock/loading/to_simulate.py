"""Loads a scenario as a simulation plays it."""

from collections.abc import Sequence
from pathlib import Path

from gateclock.engine.simulation import in_lock_step
from gateclock.loading.load import Loaded, load_scenario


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
