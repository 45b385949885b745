"""`gateclock.make_env`."""

import logging
from collections.abc import Mapping
from importlib.util import find_spec
from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gateclock.learning.environment import UnitEnv


def make_env(
    scenario: str | PathLike[str],
    unit: str,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> "UnitEnv":
    """A Gymnasium environment in which an agent makes one unit's day-ahead bids."""
    if find_spec("gymnasium") is None:
        raise ModuleNotFoundError("make_env needs Gymnasium: pip install 'gateclock[learn]'")
    from gymnasium.envs.registration import EnvSpec

    from gateclock.learning.environment import UnitEnv
    from gateclock.loading import load_scenario
    from gateclock.loading.settings import settings_from

    loaded = load_scenario(
        str(scenario), {} if days is None else {"days": days}, settings_from(set)
    )
    for warning in loaded.warnings:
        logging.getLogger("gateclock").warning("%s", warning)
    env = UnitEnv(loaded.scenario, unit)
    arguments = {"scenario": scenario, "unit": unit, "days": days, "set": set}
    env.spec = EnvSpec("gateclock/Unit-v0", "gateclock:make_env", kwargs=arguments)
    return env
