"""Real radios under every control: their limits hold, and at given prices the nodes play the true best response."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import uavenv
from tests.fleets import CONTROLS, gains_in_beams, plain_snr, radios, sinr
from tests.support import OBJECTIVES, PAPER
from tests.worlds import worlds
from uavenv import Plan
from uavenv.physics import transmitters as t
from uavenv.physics.objective.outage.reward import Served
from uavenv.physics.objective.rate import Rate
from uavenv.simulation.stepping.responses import new_workspace, respond_to_prices

ID = "UAVDataCollect3D-v0"
REAL = PAPER.replace(peak_power_dbm=33, antennas=(4, 4), sharing_snr_db=25)
pytestmark = pytest.mark.filterwarnings("ignore:.*lie indoors")


def random_flight(scenario, objective, control, seed=0, size=0.3):
    rng, shape = np.random.default_rng(seed), gym.make(ID, scenario=scenario, control=control).action_space.shape
    drift = rng.normal(size=shape)

    def policy(_):
        return size * (drift + rng.normal(size=shape))

    policy.env_id = ID
    return uavenv.rollout(policy, scenario, objective, control=control)


@given(st.data(), worlds(), st.sampled_from(OBJECTIVES), st.sampled_from(CONTROLS), st.integers(0, 999))
def test_any_actions_keep_the_peak_and_get_the_sinr_of_the_best_beam(data, world, objective, control, seed):
    scenario = world.replace(channel=None, **data.draw(radios(world.num_nodes)))
    flown = random_flight(scenario, objective, control, seed, size=1.0)
    assert flown.snr == pytest.approx(plain_snr(flown), rel=1e-7, abs=1e-12)
    assert np.all(flown.powers_w <= 10 ** (np.array(scenario.peak_power_dbm or 99) / 10 - 3) * (1 + 1e-12))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("control", CONTROLS[1:])
def test_replay_flies_such_a_plan_with_the_same_served_slots(objective, control):
    flown = random_flight(REAL, objective, control)
    plan = Plan(REAL, objective, flown.positions_m, flown.powers_w)
    again = uavenv.replay(plan)
    assert 0 < plan.value != 1
    assert again.value == pytest.approx(plan.value, abs=1e-6)
    assert again.snr == pytest.approx(plan.snr, rel=1e-5)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("control", CONTROLS)
def test_a_high_peak_and_perfect_copies_change_nothing_while_every_node_has_energy(objective, control):
    ideal = PAPER.replace(antennas=(2, 2))
    real = ideal.replace(peak_power_dbm=90, sharing_snr_db=200)
    expected, flown = (random_flight(scenario, objective, control, size=0.1) for scenario in (ideal, real))
    assert expected.powers_w[:100].any()
    assert flown.powers_w[:100] == pytest.approx(expected.powers_w[:100], rel=1e-5)


@pytest.mark.parametrize("control", CONTROLS)
def test_info_says_when_the_peak_held_a_node_back(control):
    for peak_dbm, held in ((30.5, True), (60, False)):
        env = gym.make(ID, scenario=REAL.replace(peak_power_dbm=peak_dbm), control=control)
        env.reset()
        info = env.step(np.full(env.action_space.shape, 0.2))[4]
        assert info["peak_limited"] == held == (info["powers_w"].max() == pytest.approx(10 ** (peak_dbm / 10 - 3)))


def test_under_prices_no_search_in_any_beam_betters_the_nodes_powers():
    scenario = REAL.replace(nodes_m=PAPER.nodes_m[:5], antennas=(2, 2), sharing_snr_db=[5, 12, 20, 20, 30])
    env = gym.make(ID, scenario=scenario, control="prices")
    env.reset()
    info = env.step(np.zeros(env.action_space.shape))[4]
    price = 1 / 5  # of a watt, at the action 0 in the first slot
    searched = []
    for gains in gains_in_beams(scenario, info["position_m"], 50):

        def loss(roots, gains=gains):
            return price * roots @ roots - np.log1p(sinr(scenario, gains, roots**2))

        searched.append(-minimize(loss, np.full(5, 0.5), bounds=[(1e-9, 10**0.15)] * 5).fun)
    assert np.log1p(info["snr"]) - price * info["powers_w"].sum() == pytest.approx(max(searched), abs=1e-6)


@pytest.mark.parametrize("is_outage", [False, True])
def test_the_ceilings_never_rule_out_the_best_candidate(is_outage):
    """Against solving every candidate, with some nodes that have run out."""
    rng, count, candidates, sending = np.random.default_rng(0), 5, 12, 0
    for _ in range(150):
        copy_snr = 10 ** rng.uniform(0, rng.choice([2, 8]), count)
        real = t.Transmitters(10 ** rng.uniform(-0.3, 1, count), np.sqrt(copy_snr / (1 + copy_snr)), 1 / (1 + copy_snr))
        energy = 10 ** rng.uniform(-1, 2, count) * (rng.random(count) < 0.85)
        gains = 10 ** (rng.uniform(-1, 2) + rng.uniform(-2, 1, (count, candidates)))
        weights, target = 10 ** rng.uniform(0, 1.5, count) * (energy > 0), 10 ** rng.uniform(1, 2.7) * is_outage
        work, powers = new_workspace(count, candidates), np.empty(count)
        work.table[:], work.weights[:] = np.sqrt(gains), weights
        respond_to_prices(real, work, energy, 9, Served(target) if is_outage else Rate(), powers)

        prices, caps = 1 / weights.clip(1e-30), np.minimum(real.peaks, energy).clip(1e-30)
        slot, best = np.empty((t.SLOT_ROWS, count)), 0.0
        for column in gains.T.copy():
            t.load_slot(slot, column, prices, caps)
            if not is_outage:
                t.solve_for_rate(slot, real, 0.0, 1e-9)
            elif target < t.highest_sinr(slot, real):
                t.solve_for_target(slot, real, target, 0.0, 1e-9)
            else:
                continue
            snr, cost = t.outcome(slot, real)
            best = max(best, (1 if is_outage else np.log1p(snr)) - cost)
        snr = t.sinr(gains, powers[:, None], real).max()
        earned = snr >= target * (1 - 1e-6) if is_outage else np.log1p(snr)
        assert earned - prices @ powers == pytest.approx(best, abs=1e-5)
        sending += best > 0
    assert sending > 40


def test_under_phase_error_the_copies_noise_still_adds_in_power():
    scenario = REAL.replace(nodes_m=[(0, 0)] * 2, end_m=(0, 0), phase_error_deg=60, sharing_snr_db=10)
    envs = gym.make_vec(ID, 4000, scenario=scenario)
    envs.reset(seed=0)
    snr = envs.step(np.zeros(envs.action_space.shape))[4]["snr"]
    received = 16 * 1e6 * 50**-2.8
    in_phase = 4 * received * 10 / 11 / (1 + 2 * received / 11)
    assert snr.max() == pytest.approx(in_phase, rel=1e-4)
    assert snr.mean() == pytest.approx(in_phase * (1 + np.exp(-((np.pi / 3) ** 2))) / 2, rel=0.03)


def test_rows_with_different_radios_share_a_batch():
    scenarios = [PAPER, REAL, PAPER.replace(antennas=(2, 2)), REAL.replace(antennas=(1, 3))]
    envs = gym.make_vec(ID, 4, control="prices")
    envs.reset(options={"scenario": scenarios})
    snrs = envs.step(np.zeros(envs.action_space.shape))[4]["snr"]
    for scenario, snr in zip(scenarios, snrs, strict=True):
        single = gym.make(ID, scenario=scenario, control="prices")
        single.reset()
        assert single.step(np.zeros(single.action_space.shape))[4]["snr"] == pytest.approx(snr)
