import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import uavenv
from tests.support import IMPERFECT, PAPER, gains_per_watt

ID = "UAVDataCollect-v0"
STILL = PAPER.replace(end_m=(0, 0), slots=20)


def hover(scenario, count=4000):
    """The SNR in each slot of each of many missions that stay at the start with uniform power."""
    envs = gym.make_vec(ID, count, scenario=scenario)
    envs.reset(seed=0)
    return np.array([envs.step(np.zeros(envs.action_space.shape))[4]["snr"] for _ in range(scenario.slots)])


@pytest.mark.parametrize("degrees", [5, 30, 90])
def test_mean_snr_under_phase_error_has_its_closed_form(degrees):
    snr, amplitudes = hover(STILL.replace(phase_error_deg=degrees)), np.sqrt(gains_per_watt(STILL, [0, 0]))
    kept = np.exp(-(np.radians(degrees) ** 2))
    expected = kept * amplitudes.sum() ** 2 + (1 - kept) * (amplitudes**2).sum()
    assert snr.mean() == pytest.approx(expected, abs=4 * snr.std() / snr.size**0.5)


@pytest.mark.parametrize("k_db", [-10, 3, 10])
def test_one_node_under_fading_follows_the_noncentral_chi_square_law(k_db):
    scenario, k = STILL.replace(nodes_m=[(10, 0)], rician_k_db=k_db), 10 ** (k_db / 10)
    fading = hover(scenario) / gains_per_watt(scenario, [0, 0])
    for level in (0.1, 0.5, 1, 2):
        assert np.mean(fading < level) == pytest.approx(stats.ncx2.cdf(2 * (k + 1) * level, 2, 2 * k), abs=0.007)
    assert abs(np.corrcoef(fading[:-1].ravel(), fading[1:].ravel())[0, 1]) < 0.015


def test_true_position_is_uniform_in_the_disc_and_fixed_for_the_episode():
    scenario = STILL.replace(nodes_m=[(0, 0)], location_error_m=30)
    snr = hover(scenario)
    squared_m = 50**2 * ((snr[0] / gains_per_watt(scenario, [0, 0])) ** (-2 / 2.8) - 1)
    assert stats.kstest(squared_m / 30**2, "uniform").pvalue > 0.01
    assert np.allclose(snr, snr[0])


def test_observed_gains_hold_the_coming_slots_fading():
    env = gym.make(ID, scenario=STILL.replace(rician_k_db=0, location_error_m=15))
    observation, _ = env.reset(seed=1)
    for _ in range(5):
        expected = np.sqrt(uavenv.read_observation(observation).gains).sum() ** 2
        observation, *_, info = env.step(np.zeros(12))
        assert info["snr"] == pytest.approx(expected, rel=1e-5)


def test_draws_do_not_depend_on_actions():
    plans = [
        uavenv.rollout(lambda _, a=a: [0, 0] + [a] * 10, IMPERFECT.replace(end_m=(0, 0)), seed=3) for a in (0, -0.3)
    ]
    per_watt = [plan.snr / plan.powers_w[:, 0] for plan in plans]
    assert per_watt[0] == pytest.approx(per_watt[1])


def test_only_the_gains_in_an_observation_depend_on_the_hidden_world():
    def observed(scenario, seed):
        seen = []
        uavenv.rollout(lambda observation: seen.append(observation) or np.full(12, 0.1), scenario, seed=seed)
        assert all(entry.dtype == np.float32 and entry.base is None for entry in seen)  # no view of more
        return np.array(seen)

    differs = (observed(IMPERFECT, 1) != observed(PAPER, 0)).any(axis=0)
    assert np.flatnonzero(differs).tolist() == list(range(9 + 2, 59, 5))
    assert np.array_equal(observed(PAPER.replace(phase_error_deg=40), 1), observed(PAPER, 0))


def test_future_draws_do_not_exist_when_a_policy_acts():
    def fly(reseed):
        env = gym.make(ID, scenario=IMPERFECT.replace(phase_error_deg=0)).unwrapped
        env.reset(seed=0)
        assert env.scenario.nodes_m == PAPER.nodes_m
        for _ in range(5):
            env.step(np.zeros(12))
        if reseed:
            env.np_random = np.random.default_rng(1)
        return np.array([env.step(np.zeros(12))[4]["snr"] for _ in range(4)])

    # The coming slot's fading has been observed. Every later slot's is still to be drawn.
    assert (fly(False) == fly(True)).tolist() == [True, False, False, False]


def test_with_all_three_off_nothing_is_drawn():
    env = gym.make(ID).unwrapped
    env.reset(seed=0)
    env.step(np.zeros(12))
    assert env.np_random.random() == np.random.default_rng(0).random()
