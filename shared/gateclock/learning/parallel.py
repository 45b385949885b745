"""Several units' day-ahead bidding as a PettingZoo environment. docs/learning.md describes it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from gateclock.domain.errors import RunError
from gateclock.domain.scenario import Scenario
from gateclock.learning.episode import Episode, checked_seed, with_agents
from gateclock.learning.spaces import Array, Spaces

ByUnit = dict[str, Any]


class UnitsEnv(ParallelEnv):  # type: ignore[misc]
    """Each unit is an agent, and sees and does what it would in a `UnitEnv`."""

    metadata = {"name": "gateclock_units_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, scenario: Scenario, units: Sequence[str], price_range: float | None) -> None:
        self._scenario = with_agents(scenario, units)
        self._spaces = {name: Spaces.of(scenario, name, price_range) for name in units}
        self.possible_agents, self.agents = list(units), list[str]()
        self._episode: Episode | None = None
        self._random = np.random.default_rng()

    def observation_space(self, agent: str) -> Box:
        return self._spaces[agent].observations

    def action_space(self, agent: str) -> Box:
        return self._spaces[agent].actions

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], ByUnit]:
        """`seed` is the scenario's. Without one, it is drawn from the last."""
        seed = checked_seed(seed)
        self.close()
        if seed is None:
            seed = int(self._random.integers(2**31))
        else:
            self._random = np.random.default_rng(seed)
        self._episode = Episode(self._scenario, self._spaces, seed)
        self.agents = list(self.possible_agents)
        return self._episode.observations(), {name: {} for name in self.agents}

    def step(self, actions: dict[str, Array]) -> tuple[ByUnit, ByUnit, ByUnit, ByUnit, ByUnit]:
        if (episode := self._episode) is None:
            raise RunError("the episode is over, or has not begun; call reset")
        rewards, refusals = episode.step(actions)
        ended, cut_off = (dict.fromkeys(self.agents, flag) for flag in (episode.is_over, False))
        self.agents = [] if episode.is_over else self.agents
        infos = {name: {"refusal": refusal} for name, refusal in refusals.items()}
        return episode.observations(), rewards, ended, cut_off, infos

    def close(self) -> None:
        if self._episode:
            self._episode.close()
        self._episode = None
