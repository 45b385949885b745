"""The Gymnasium environment."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import gateclock
from markets import SMALL, scenario_folder


def episode(env, seed, choose):
    observation, steps, done = env.reset(seed=seed)[0], [], False
    while not done:
        observation, reward, done, _, info = env.step(choose(observation))
        steps.append((observation.tolist(), reward, info["refusal"]))
    return steps


def at_cost(observation):
    return np.array([[0.0], [1.0]]).repeat(observation.shape[1], axis=1)


@pytest.mark.parametrize("unit", ["gas", "battery"])
def test_gymnasiums_own_checks(unit):
    check_env(gateclock.make_env("starter", unit, days=3))


def test_an_episode_repeats_from_its_seed_and_the_charge_is_seen():
    env = gateclock.make_env("starter", "battery", days=3)

    def charging(observation):
        return np.array([[0.5], [-1.0]]).repeat(observation.shape[1], axis=1)

    first = episode(env, 7, charging)
    assert first == episode(env, 7, charging)
    wind = gateclock.make_env("starter", "wind")
    assert episode(wind, 7, at_cost) == episode(wind, 7, at_cost) != episode(wind, 8, at_cost)
    assert (len(first), first[0][0][4][0], first[0][2]) == (3, 60, "")
    with pytest.raises(gateclock.RunError, match="call reset"):
        env.step(env.action_space.sample())


@pytest.mark.parametrize("metering", [{}, {"late_share": 0.3}])
def test_the_rewards_add_up_to_the_units_profit(tmp_path, metering):
    own = {"zone": "z", "type": "wind", "forecast": 30, "price": 3, "error": 0.2}
    aid = {"kind": "premium", "unit": "own", "reference": 5, "floor": 60}
    keys = {"units": SMALL["units"] | {"own": own}, "contracts": {"aid": aid}, "metering": metering}
    market = scenario_folder(tmp_path / "m", days=4, start="2026-03-28", timezone="CET", **keys)
    rewards = [reward for _, reward, _ in episode(gateclock.make_env(market, "own"), 3, at_cost)]
    profit = gateclock.simulate(market, seed=3).economics.query("unit == 'own'").profit.sum()
    assert (rewards[0], sum(rewards)) == (24 * 30 * (40 - 3), pytest.approx(profit, abs=0.03))


def test_an_asynchronous_vector_of_environments():
    make = partial(gateclock.make_env, "starter", "gas", days=2)
    alone = [episode(make(), seed, at_cost)[0][1] for seed in (1, 2)]
    envs = gymnasium.vector.AsyncVectorEnv([make, make])
    try:
        observations, _ = envs.reset(seed=[1, 2])
        assert envs.step(np.array(list(map(at_cost, observations))))[1].tolist() == alone
    finally:
        envs.close()


def test_bad_input():
    with pytest.raises(gateclock.InputError, match="did you mean 'gas'"):
        gateclock.make_env("starter", "gaz")
    (env := gateclock.make_env("starter", "gas")).reset(seed=1)
    with pytest.raises(gateclock.InputError, match="2 rows of 24 finite numbers"):
        env.step(np.full((2, 24), np.nan))
