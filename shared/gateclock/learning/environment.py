"""One unit's day-ahead bidding as a Gymnasium environment. docs/learning.md describes it."""

from typing import Any, cast

import gymnasium

from gateclock.domain.errors import RunError
from gateclock.domain.scenario import Scenario
from gateclock.learning.episode import Episode, checked_seed, with_agents
from gateclock.learning.spaces import Array, Spaces


class UnitEnv(gymnasium.Env[Array, Array]):
    """A step is a day-ahead gate, an episode is the run, and the reward is the unit's profit."""

    def __init__(self, scenario: Scenario, unit: str, price_range: float | None = None) -> None:
        self._scenario, self._unit = with_agents(scenario, [unit]), unit
        self._spaces = Spaces.of(scenario, unit, price_range)
        self.action_space = cast(gymnasium.Space[Array], self._spaces.actions)
        self.observation_space = cast(gymnasium.Space[Array], self._spaces.observations)
        self._episode: Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """`seed` is the scenario's. Without one, it is drawn."""
        super().reset(seed=(seed := checked_seed(seed)))
        self.close()
        drawn = int(self.np_random.integers(2**31)) if seed is None else seed
        self._episode = Episode(self._scenario, {self._unit: self._spaces}, drawn)
        return self._episode.observations()[self._unit], {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if (episode := self._episode) is None:
            raise RunError("the episode is over, or has not begun; call reset")
        rewards, refusals = episode.step({(unit := self._unit): action})
        observation = episode.observations()[unit]
        return observation, rewards[unit], episode.is_over, False, {"refusal": refusals[unit]}

    def close(self) -> None:
        if self._episode:
            self._episode.close()
        self._episode = None
