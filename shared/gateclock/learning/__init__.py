"""`gateclock.make_env` and `gateclock.make_parallel_env`."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib.util import find_spec
from os import PathLike
from typing import TYPE_CHECKING, Any

from gateclock.domain.errors import InputError
from gateclock.registration import ID

if TYPE_CHECKING:
    from gateclock.domain.scenario import Scenario
    from gateclock.learning.environment import UnitEnv
    from gateclock.learning.parallel import UnitsEnv


def make_env(
    scenario: str | PathLike[str],
    unit: str,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
    price_range: float | None = None,
    render_mode: None = None,
) -> "UnitEnv":
    """A Gymnasium environment in which an agent makes one unit's day-ahead bids.

    An action's price reaches from the floor to the cap, or `price_range` either way from the cost.

    >>> import gateclock
    >>> env = gateclock.make_env("starter", "gas", price_range=50)
    >>> observation, _ = env.reset(seed=1)
    >>> observation.shape, env.action_space.shape
    ((5, 24), (2, 24))
    """
    if not isinstance(unit, str):
        raise InputError(f"unit: {unit!r:.60} is no name; for several, use `make_parallel_env`")
    if render_mode is not None:
        raise InputError("render_mode: the environment draws nothing; give None")
    loaded = _loaded(scenario, days, set, "gymnasium")
    import gymnasium

    from gateclock.learning.environment import UnitEnv

    env = UnitEnv(loaded, unit, price_range)
    arguments = {"scenario": scenario, "unit": unit, "days": days, "set": set}
    env.spec = replace(gymnasium.spec(ID), kwargs=arguments | {"price_range": price_range})
    return env


def make_parallel_env(
    scenario: str | PathLike[str],
    units: Iterable[str],
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
    price_range: float | None = None,
) -> "UnitsEnv":
    """A PettingZoo environment in which each of several units has an agent, as in `make_env`.

    >>> import gateclock
    >>> env = gateclock.make_parallel_env("starter", ["gas", "battery"])
    >>> observations, _ = env.reset(seed=1)
    >>> list(observations)
    ['gas', 'battery']
    """
    names = [] if isinstance(units, str) or not isinstance(units, Iterable) else list(units)
    if not names or len(names) > len(dict.fromkeys(map(str, names))):
        raise InputError(f"units: {units!r:.60} is no list of different names, as ['gas', 'coal']")
    loaded = _loaded(scenario, days, set, "pettingzoo")
    from gateclock.learning.parallel import UnitsEnv

    return UnitsEnv(loaded, list(map(str, names)), price_range)


def _loaded(
    scenario: str | PathLike[str], days: int | None, set: Mapping[str, Any] | None, needs: str
) -> "Scenario":
    if find_spec(needs) is None:
        raise ModuleNotFoundError(f"this needs {needs}: pip install 'gateclock[learn]'")
    from gateclock.loading import load_scenario
    from gateclock.loading.settings import settings_from

    overrides = {} if days is None else {"days": days}
    loaded = load_scenario(str(scenario), overrides, settings_from(set))
    for warning in loaded.warnings:
        logging.getLogger("gateclock").warning("%s", warning)
    return loaded.scenario
