"""`SetPolicy` with stock Stable-Baselines3, on the public environment."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy.special import logsumexp
from scipy.stats import norm
from stable_baselines3 import A2C, PPO

import uavenv
from tests.support import PAPER
from uavenv import agents

WIDE = uavenv.random_scenario(3, distribution="random-wide")
CITY = uavenv.load_scenario("city").replace(phase_error_deg=10)


def shaken(env):
    """A policy whose every layer matters, as an untrained one's last layers do not."""
    torch.manual_seed(0)
    policy = agents.SetPolicy(env.observation_space, env.action_space, lambda _: 1e-3)
    with torch.no_grad():
        for parameter in policy.parameters():
            parameter += 0.05 * torch.randn_like(parameter)
    return policy


def flown(policy, scenario, control="waypoint", **options):
    name = "UAVDataCollect3D-v0" if scenario.open_fields else "UAVDataCollect-v0"
    env = gym.make(name, scenario=scenario, control=control, hold=8, **options)
    observation, total, ended = env.reset(seed=0)[0], 0.0, False
    while not ended:
        with torch.no_grad():
            action = policy._predict(torch.tensor(observation[None]), deterministic=True)[0].numpy()
        observation, reward, ended, _, _ = env.step(action)
        total += reward
    return total


def test_flight_does_not_depend_on_the_nodes_order_the_padding_the_layouts_place_or_the_threshold():
    policy = shaken(gym.make("UAVDataCollect-v0", control="waypoint"))
    moved = {name: -np.array(getattr(WIDE, name))[..., ::-1] + 5000 for name in ("nodes_m", "start_m", "end_m")}
    values = [
        flown(policy, WIDE.replace(nodes_m=WIDE.nodes_m[::-1], power_dbm=WIDE.power_dbm[::-1])),
        flown(policy, WIDE, max_nodes=50),
        flown(policy, WIDE.replace(**moved)),
        flown(policy, WIDE.replace(snr_threshold_db=-40)),
    ]
    assert values == pytest.approx([flown(policy, WIDE)] * 4, abs=1e-3)


def test_batch_gets_the_answers_of_its_rows_alone():
    env = agents.make_vec_env(330, "random,random-city", control="waypoint", seed=0)
    policy, observations = shaken(env), torch.tensor(env.reset())
    with torch.no_grad():
        actions, values, log_densities = policy(observations)
        for row in (0, 1, 2, 170, 329):
            value, log_density, _ = policy.evaluate_actions(observations[[row]], actions[[row]])
            assert value.item() == pytest.approx(values[row].item(), abs=1e-4)
            assert log_density.item() == pytest.approx(log_densities[row].item(), abs=1e-2)


@pytest.mark.parametrize("control", ["waypoint", "prices"])
def test_density_is_that_of_a_mixture_and_normal_entries_and_samples_follow_it(control):
    env = gym.make("UAVDataCollect3D-v0", scenario=CITY, control=control, max_nodes=12)
    with torch.no_grad():
        distribution = shaken(env).get_distribution(torch.tensor(env.reset(seed=0)[0]).expand(4000, -1))
        actions = distribution.sample()
    log_chances, points, spread, means, deviations, matters = (part[0].numpy() for part in distribution)
    action, used = actions[0].numpy(), matters > 0
    expected = logsumexp(log_chances + norm.logpdf(action[:2], points, spread).sum(axis=1))
    expected += norm.logpdf(action[2:], means, deviations)[used].sum()
    assert distribution.log_prob(actions)[0].item() == pytest.approx(expected, abs=1e-3)
    assert used[-14:].tolist() == [True] * 12 + [False] * 2  # the level, the margin, ten nodes, and the padding
    assert actions[:, 2:].std(dim=0).numpy() == pytest.approx(deviations * matters, rel=0.06, abs=1e-6)
    error = 4 * actions[:, :2].std().item() / 4000**0.5
    assert actions[:, :2].mean(dim=0).numpy() == pytest.approx(np.exp(log_chances) @ points, abs=error)


@pytest.mark.parametrize("objective", ["rate", "outage"])
def test_both_controls_carry_out_the_same_choice(objective):
    scenario, slots = PAPER.replace(phase_error_deg=20, altitude_range_m=(40, 60), start_m=(40, 20)), []
    scenario = scenario.replace(nodes_m=PAPER.nodes_m[:4], snr_threshold_db=20)
    for control in ("waypoint", "prices"):
        env = gym.make("UAVDataCollect3D-v0", scenario=scenario, objective=objective, control=control)
        torch.manual_seed(0)
        policy = agents.SetPolicy(env.observation_space, env.action_space, lambda _: 1e-3)
        with torch.no_grad():
            policy.network.pricing["spending"].bias += 0.6  # a level at which this slot is served
        slots.append(env.step(policy.predict(env.reset(seed=0)[0], deterministic=True)[0])[4])
    assert slots[0]["snr"] > 0
    for key in ("position_m", "altitude_m", "powers_w"):
        assert slots[0][key] == pytest.approx(slots[1][key], rel=2e-3)


@pytest.mark.parametrize(
    "scenario",
    [
        PAPER.replace(nodes_m=[(0, 0)], end_m=(0, 0), max_speed_mps=0, slots=1),
        PAPER.replace(nodes_m=[(0, 0)] * 3, power_dbm=[-300, 200, 0], slots=9),
        PAPER.replace(nodes_m=[(1e6, 0), (5, 5)], altitude_m=0.1, path_loss_exponent=8, slots=9),
        PAPER.replace(duration_s=200 * 2**0.5 / 40, slots=9),
        CITY.replace(max_climb_mps=0, blockage_loss_db=200, slots=9),
    ],
)
def test_extreme_missions_get_finite_actions_values_and_gradients(scenario):
    env = agents.make_vec_env(2, scenario, "outage", control="waypoint")
    model = PPO(agents.SetPolicy, env, n_steps=12, batch_size=24, n_epochs=1, seed=0).learn(24)
    assert all(parameter.isfinite().all() for parameter in model.policy.parameters())


def test_stock_ppo_learns_to_fly_to_the_nodes_and_its_model_loads_again(tmp_path):
    env = agents.make_vec_env(64, "random-wide", control="waypoint", hold=16, seed=0)
    settings = {"n_steps": 8, "batch_size": 128, "n_epochs": 1, "gamma": 1.0, "gae_lambda": 0.75}
    model = PPO(agents.SetPolicy, env, learning_rate=1e-3, seed=0, **settings)
    unseen = [uavenv.random_scenario(seed, distribution="random-wide") for seed in range(100, 112)]
    before = np.mean([flown(model.policy, scenario) for scenario in unseen])
    model.learn(10_000).save(tmp_path / "model")
    after = np.mean([flown(PPO.load(tmp_path / "model").policy, scenario) for scenario in unseen])
    assert after > before + 0.3


def test_objective_comes_from_the_environment_and_survives_saving(tmp_path):
    model = A2C(agents.SetPolicy, gym.make("UAVDataCollect-v0", objective="outage", control="prices"), seed=0)
    model.learn(5).save(tmp_path / "model")
    model.policy.save(tmp_path / "policy")
    for policy in (A2C.load(tmp_path / "model").policy, agents.SetPolicy.load(tmp_path / "policy")):
        assert policy._get_constructor_parameters()["objective"] == "outage"


@pytest.mark.parametrize(
    "make",
    [
        lambda: gym.make("UAVDataCollect-v0"),
        lambda: gym.make("UAVDataCollect3D-v0", control="flight"),
        lambda: gym.wrappers.NormalizeObservation(gym.make("UAVDataCollect-v0", control="waypoint")),
        lambda: gym.make("CartPole-v1"),
    ],
)
def test_environment_that_it_would_misread_is_refused(make):
    with pytest.raises(ValueError, match='control="waypoint" or "prices"'):
        PPO(agents.SetPolicy, make())
