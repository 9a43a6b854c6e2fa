"""Waypoint control does what its page says, and a stock algorithm's first noise does it little harm."""

import gymnasium as gym
import numpy as np
import pytest

import uavenv
from tests.support import PAPER, gains_per_watt
from uavenv import planners


@pytest.mark.parametrize("objective", ["rate", "outage"])
def test_powers_are_the_cheapest_at_the_prices_that_the_entries_set(objective):
    scenario, rng = PAPER.replace(snr_threshold_db=15), np.random.default_rng(0)
    env = gym.make("UAVDataCollect-v0", scenario=scenario, objective=objective, control="waypoint")
    env.reset()
    energy_w = scenario.budgets_w * scenario.slots
    for slots_left in range(scenario.slots, scenario.slots - 10, -1):
        action = rng.normal(0, 2, 16).astype(np.float32)
        action[2] = rng.uniform(-10, 10)
        info = env.step(action)[4]
        steadiness = max(action[2] / 10, 0)
        weights = 10 * scenario.budgets_w**steadiness * (energy_w / slots_left) ** (1 - steadiness)
        weights *= np.exp(0.3 * action[6:])
        weights *= np.exp(0.1 * action[4]) * ((energy_w / weights).sum() / slots_left if objective == "rate" else 1)
        gains = gains_per_watt(scenario, info["position_m"])
        worth = gains @ weights
        snr = worth - 1 if objective == "rate" else 10**1.5
        assert info["powers_w"] == pytest.approx(snr * gains * (weights / worth) ** 2, rel=1e-4)
        energy_w -= info["powers_w"]


def test_the_best_plans_prices_are_one_action_that_can_be_held():
    plan = planners.plan(PAPER, "rate")
    weights = np.sqrt(plan.powers_w[0] / gains_per_watt(PAPER, plan.positions_m[1]))  # as P_k ∝ g_k w_k²
    entries = np.log(weights / np.median(weights)) / 0.3
    env = gym.make("UAVDataCollect-v0", control="waypoint", hold=4)
    span_m = uavenv.read_observation(env.reset()[0]).span * PAPER.altitude_m
    points = (plan.positions_m[4::4] - np.mean(PAPER.nodes_m, axis=0)) / (0.2 * span_m)
    assert sum(env.step([*point, 10, 0, 0, 0, *entries])[1] for point in points) == pytest.approx(plan.value, abs=0.005)


@pytest.mark.parametrize(("entry", "share"), [(-10, 0.0), (-4, 0.6), (0, 1.0), (7, 1.0)])
def test_uav_flies_to_the_point_and_the_altitude_at_the_speed_asked_and_stops(entry, share):
    scenario = PAPER.replace(altitude_range_m=(30, 130), duration_s=60)
    env = gym.make("UAVDataCollect3D-v0", scenario=scenario, control="waypoint")
    span_m = uavenv.read_observation_3d(env.reset()[0]).level.span * scenario.altitude_m
    action = np.array([1, -2, 2.5, 0, entry, *[0] * 12], np.float32)
    infos = [env.step(action)[4] for _ in range(40)]
    point = np.mean(scenario.nodes_m, axis=0) + 0.2 * span_m * action[:2]
    assert np.linalg.norm(infos[0]["position_m"]) == pytest.approx(share * scenario.reach_m, abs=1e-6)
    assert infos[-1]["position_m"] == pytest.approx(point if share else (0, 0), abs=1e-3)
    assert infos[-1]["altitude_m"] == pytest.approx(105)


def mean_return(distribution, objective, noise):
    envs = gym.make_vec(
        "UAVDataCollect3D-v0", 64, scenario=distribution, objective=objective, control="waypoint", hold=8
    )
    envs.reset(seed=0)
    rng = np.random.default_rng(0)
    return sum(envs.step(rng.normal(0, noise, envs.action_space.shape))[1].mean() for _ in range(16))


@pytest.mark.parametrize("objective", ["rate", "outage"])
@pytest.mark.parametrize("distribution", ["paper", "random", "random-wide", "random-imperfect", "random-city"])
def test_default_noise_of_stable_baselines3_costs_at_most_a_tenth_of_the_return(distribution, objective):
    assert mean_return(distribution, objective, 1.0) >= 0.9 * mean_return(distribution, objective, 0.0)
