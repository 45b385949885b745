"""The Gymnasium and PettingZoo environments."""

import pickle
import subprocess
import sys
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import gateclock
from manual import examples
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


def test_pettingzoos_own_tests_pass():
    def make():
        return gateclock.make_parallel_env("starter", ["gas", "battery", "city"], days=2)

    parallel_api_test(make(), num_cycles=3)
    parallel_seed_test(make, num_cycles=3)


def test_one_agent_of_the_parallel_environment_is_that_of_the_single_one():
    single = gateclock.make_env("starter", "gas", days=2)
    several = gateclock.make_parallel_env("starter", ["gas"], days=2)
    assert (single.reset(seed=3)[0] == several.reset(seed=3)[0]["gas"]).all()
    action = np.array([[0] * 24, [1] * 24])
    rewards = [single.step(action)[1] for _ in range(2)]
    assert rewards == [several.step({"gas": action})[1]["gas"] for _ in range(2)]
    assert any(rewards) and several.agents == []


@pytest.mark.slow
@pytest.mark.parametrize("first", ["import gymnasium", "import gateclock, gymnasium"])
def test_gymnasium_makes_it_by_name(first):
    arguments = "scenario='starter', unit='gas', render_mode=None"
    make = f"gymnasium.make('gateclock:gateclock/Unit-v0', {arguments})"
    subprocess.run([sys.executable, "-c", f"{first}; {make}.reset(seed=1)"], check=True)


def test_a_used_environment_is_pickled_and_goes_on_alike():
    env, action = gateclock.make_env("starter", "gas", days=3), np.array([[0] * 24, [1] * 24])
    env.reset(seed=1)
    env.step(action)
    copy = pickle.loads(pickle.dumps(env))
    (seen, reward, *_), (seen_by_copy, reward_of_copy, *_) = env.step(action), copy.step(action)
    assert reward == reward_of_copy and (seen == seen_by_copy).all()
    assert env.observation_space.contains(seen) and env.observation_space.is_bounded()


def test_a_bad_seed_or_action_is_explained():
    env = gateclock.make_parallel_env("starter", ["gas"])
    with pytest.raises(gateclock.InputError, match="seed: -1"):
        env.reset(seed=-1)
    env.reset(seed=1)
    with pytest.raises(gateclock.InputError, match="an action for each of gas"):
        env.step(None)


def test_a_list_of_units_is_pointed_to_the_parallel_environment():
    with pytest.raises(gateclock.InputError, match="make_parallel_env"):
        gateclock.make_env("starter", ["gas", "battery"])


def test_a_price_range_lies_around_the_cost(tmp_path):
    town = SMALL["units"]["town"] | {"error": 0}
    market = scenario_folder(tmp_path / "m", units=SMALL["units"] | {"town": town})
    env = gateclock.make_env(market, "plant", price_range=20)
    env.reset(seed=1)
    assert env.step(np.array([[0.5] * 24, [1] * 24]))[1] == 24 * 100 * 10


@pytest.mark.parametrize("number", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_the_agents_of_the_manual_learn_what_it_says(tmp_path, monkeypatch, capsys, number):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / ("learn", "rivals")[number]).mkdir()
    (folder / "scenario.yaml").write_text(examples("learning.md", "yaml")[number])
    exec(examples("learning.md", "python")[number], {})
    assert capsys.readouterr().out == examples("learning.md", "text")[number]
