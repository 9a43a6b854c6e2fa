"""The objectives in which each node sends its own data, in the environments and in plans."""

import json
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test

import uavenv
from tests.fleets import fleets
from tests.support import PAPER, scenarios
from tests.taking_turns import SEPARATE, SIX, assert_true_value, with_data
from tests.worlds import worlds
from uavenv import agents, planners
from uavenv.model.kinds import kind_of

LEVEL, OPEN, FLEET = "UAVDataCollect-v0", "UAVDataCollect3D-v0", "UAVDataCollectFleet-v0"
CONTROLS = ["full", "flight", "prices", "waypoint"]
SHORT = SIX.replace(slots=12)
PAIR = SHORT.replace(uavs=2, min_separation_m=20)
EACH_ENV = pytest.mark.parametrize(("env_id", "scenario"), [(LEVEL, SHORT), (OPEN, SHORT), (FLEET, PAIR)])
EACH_OBJECTIVE = pytest.mark.parametrize("objective", SEPARATE)
# A UAV that stays put, with nodes 0, 300 and 600 m away. Their SNRs are 1000, 100 and 1000 / 37.
STILL = SIX.replace(nodes_m=[(0, 0), (300, 0), (0, 600)], max_speed_mps=0, duration_s=10, slots=10, data_bits=1e7)
STILL_RATES = np.log2(1 + 1000 / np.array([1, 10, 37]))


def flown(env, act, seed=0):
    """The observations, rewards and infos of one episode."""
    observation, _ = env.reset(seed=seed)
    steps, ended = [], False
    while not ended:
        observation, reward, ended, _, info = env.step(act(observation))
        assert env.observation_space.contains(observation)
        steps.append((observation, reward, info))
    return zip(*steps, strict=True)


def wild_actions(space, seed):
    """Actions within the space, on its edges and beyond it."""
    rng = np.random.default_rng(seed)
    scale = space.high * rng.choice([0.1, 1, 3])
    return lambda _: (scale * rng.uniform(-1, 1, space.shape) * (rng.random(space.shape) < 0.9)).astype(np.float32)


@pytest.mark.filterwarnings("ignore:nodes_m", "ignore:peak_power_dbm is below")
@pytest.mark.parametrize("kind", [scenarios(), worlds(), fleets()], ids=["level", "open", "fleet"])
@settings(max_examples=40)
@given(data=st.data(), objective=st.sampled_from(SEPARATE), control=st.sampled_from(CONTROLS), seed=st.integers(0, 99))
def test_any_actions_give_a_valid_plan_whose_value_is_the_return_and_that_replays(kind, data, objective, control, seed):
    scenario = data.draw(with_data(kind))
    env = gym.make(kind_of(scenario).env_id, scenario=scenario, objective=objective, control=control)
    _, rewards, infos = flown(env, wild_actions(env.action_space, seed))
    plan = uavenv.rollout(wild_actions(env.action_space, seed), scenario, objective, control=control)
    assert_true_value(plan)
    assert sum(rewards) == pytest.approx(plan.value, abs=1e-12)
    sent_bits = plan.node_rates * scenario.bandwidth_hz * scenario.duration_s
    held_bits = scenario.data_bits if objective == "collected" else np.inf
    assert infos[-1]["delivered_bits"] == pytest.approx(np.minimum(sent_bits, held_bits))
    assert uavenv.replay(plan).value == pytest.approx(plan.value, abs=1e-6)


def test_the_best_heard_node_sends_and_the_next_takes_the_rest_of_its_slot():
    env = gym.make(LEVEL, scenario=STILL, objective="collected", control="flight")
    observations, rewards, infos = flown(env, lambda _: np.zeros(2, np.float32))
    needed = 10 / STILL_RATES  # slots: each node holds 10 Mbit, and a slot is 1 s of 1 MHz
    assert infos[0]["shares"] == pytest.approx([1, 0, 0])
    assert infos[1]["shares"] == pytest.approx([needed[0] - 1, 2 - needed[0], 0])
    assert sum(info["shares"] for info in infos) == pytest.approx(needed)
    assert infos[0]["snr"] == pytest.approx(1000)
    assert sum(rewards) == pytest.approx(1)
    left = (1e7 - infos[1]["delivered_bits"]) / (1e6 * 10)
    assert observations[1][-3:] == pytest.approx(left / 4)
    assert not infos[-1]["powers_w"].any()


def test_the_fair_rule_comes_near_the_best_least_rate_of_a_uav_that_stays_put():
    env = gym.make(LEVEL, scenario=STILL.replace(slots=1000), objective="min-rate", control="flight")
    _, rewards, _ = flown(env, lambda _: np.zeros(2, np.float32))
    best = 1 / (1 / STILL_RATES).sum()
    assert best == pytest.approx(2.181150)
    assert 0.995 * best < sum(rewards) <= best


@pytest.mark.parametrize(("control", "limit"), [("prices", 1), ("waypoint", 10)])
def test_the_slot_goes_to_the_highest_weighted_rate(control, limit):
    env = gym.make(LEVEL, scenario=STILL, objective="min-rate", control=control)
    tie = np.log(STILL_RATES[0] / STILL_RATES[2]) / 3 * limit
    for entry, winner in ((0.99 * tie, 0), (1.01 * tie, 2)):
        env.reset()
        *_, info = env.step(np.array([0, 0, 0, 0, entry], np.float32))
        assert info["shares"].tolist() == np.eye(3)[winner].tolist()


def test_a_node_with_a_budget_spends_it_in_step_with_its_data():
    scenario = STILL.replace(peak_power_dbm=None, data_bits=[1e7, 3e7, 4e7], slots=80)
    _, _, infos = flown(gym.make(LEVEL, scenario=scenario, objective="collected", control="flight"), lambda _: [0, 0])
    assert infos[0]["powers_w"] / scenario.budgets_w == pytest.approx([8, 0, 0])  # it holds an eighth of the data


def test_a_node_that_never_runs_out_of_data_spends_its_budget_in_one_and_a_half_equal_shares():
    scenario = STILL.replace(peak_power_dbm=None, slots=300)
    env = gym.make(LEVEL, scenario=scenario, objective="min-rate", control="prices")
    _, _, infos = flown(env, lambda _: np.array([0, 0, 1, -1, -1], np.float32))
    powers = np.array([info["powers_w"][0] for info in infos[:100]]) / scenario.budgets_w[0]
    assert powers == pytest.approx(4 * (1 - np.arange(100) / 150), abs=0.02)


def test_two_uavs_listen_to_different_nodes_at_once():
    env = gym.make(FLEET, scenario=STILL.replace(uavs=2), objective="collected", control="flight")
    env.reset()
    *_, info = env.step(np.zeros((2, 3), np.float32))
    assert info["shares"].tolist() == [[1, 0, 0], [0, 1, 0]]
    assert info["rates"] == pytest.approx([*STILL_RATES[:2], 0])


@EACH_ENV
@EACH_OBJECTIVE
@pytest.mark.parametrize("control", CONTROLS)
def test_single_batched_and_held_steps_agree_in_an_imperfect_world(env_id, scenario, objective, control):
    made = {"scenario": scenario.replace(rician_k_db=5, location_error_m=30), "objective": objective}
    made |= {"control": control, "max_nodes": 7}
    single, held = gym.make(env_id, **made), gym.make(env_id, hold=5, **made)
    batch = gym.make_vec(env_id, 40, hold=5, **made)
    single.reset(seed=37), held.reset(seed=37), batch.reset(seed=list(range(40)))
    batch.action_space.seed(0)
    for slots in (5, 5, 2):
        actions = batch.action_space.sample()
        steps = [single.step(actions[37]) for _ in range(slots)]
        (observation, reward, ended, _, info), (observations, rewards, *_, infos) = (
            held.step(actions[37]),
            batch.step(actions),
        )
        assert observation == pytest.approx(steps[-1][0]) == observations[37]
        assert reward == pytest.approx(sum(step[1] for step in steps)) == rewards[37]
        for key in ("powers_w", "shares", "rates", "delivered_bits", "snr"):
            assert info[key] == pytest.approx(steps[-1][4][key]) == infos[key][37]
        assert not info["shares"][..., 6].any()
    assert ended
    assert not batch.step(actions)[4]["delivered_bits"].any()


@EACH_ENV
@EACH_OBJECTIVE
def test_gymnasiums_checker_is_silent(env_id, scenario, objective):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id, scenario=scenario, objective=objective).unwrapped, skip_render_check=True)


@EACH_OBJECTIVE
def test_pettingzoos_checker_is_silent_and_each_agent_gets_its_own_shares(objective):
    env = uavenv.parallel_env(PAIR, objective)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(env, num_cycles=30)
    _, infos = env.reset(seed=0)
    assert [info["shares"].shape for info in infos.values()] == [(6,), (6,)]


@EACH_ENV
def test_a_stock_dqn_learns_on_the_map_and_is_scored(env_id, scenario):
    from stable_baselines3 import DQN

    def wrap(env):
        return uavenv.MapObservation(uavenv.DiscreteHeadings(env), cells=8)

    three_d = {LEVEL: False, OPEN: True, FLEET: None}[env_id]
    env = wrap(agents.make_vec_env(2, scenario, "collected", control="flight", hold=2, three_d=three_d))
    maps = env.reset()["map"]
    demands = np.array(scenario.data_bits) / (scenario.bandwidth_hz * scenario.duration_s)
    assert -np.log1p(-maps[0, 5]).sum() == pytest.approx(demands.sum(), rel=1e-4)
    model = DQN("MultiInputPolicy", env, learning_starts=8, buffer_size=100, seed=0).learn(40)
    assert_true_value(uavenv.rollout(model, scenario, "collected", wrap=wrap))


def test_a_flown_plan_is_saved_with_what_it_measured(tmp_path):
    fading = PAIR.replace(rician_k_db=0)
    plan = uavenv.rollout(lambda _: np.zeros((2, 15), np.float32), fading, "collected")
    plan.save(tmp_path / "plan.json")
    loaded = uavenv.Plan.load(tmp_path / "plan.json")
    assert (loaded.value, loaded.scenario) == (plan.value, fading)
    assert np.array_equal(loaded.shares, plan.shares)
    nominal = uavenv.Plan(fading, "collected", plan.positions_m, plan.powers_w, shares=plan.shares)
    assert nominal.value != plan.value
    assert uavenv.replay(nominal, seed=0).value == pytest.approx(plan.value, abs=1e-6)


def test_only_the_new_settings_and_shares_need_the_new_format(tmp_path):
    assert [PAPER.replace(**new).format_version for new in ({}, {"uavs": 2}, {"bandwidth_hz": 1e6})] == [1, 3, 1]
    for new in ({"data_bits": 1}, {"bandwidth_hz": 2e6}, {"end_radius_m": None}, {"uavs": [{}, {"end_radius_m": 5}]}):
        PAPER.replace(**new).save(tmp_path / "new.json")
        assert json.loads((tmp_path / "new.json").read_text())["format_version"] == 4
        assert uavenv.load_scenario(tmp_path / "new.json") == PAPER.replace(**new)


def test_the_rest_of_a_mission_collects_what_the_whole_had_left():
    still = STILL.replace(data_bits=[1e7, 2e7, 9e7])
    env = gym.make(LEVEL, scenario=still, objective="collected", control="flight")
    _, _, infos = flown(env, lambda _: np.zeros(2, np.float32))
    energy_left_j = 10 * still.budgets_w - sum(info["powers_w"] for info in infos[:3])
    left = still.data_bits - infos[2]["delivered_bits"]
    rest = still.remaining((0, 0), 7, energy_left_j, data_left_bits=left)
    assert rest.data_bits[0] == 0
    later = uavenv.rollout(lambda _: np.zeros(2, np.float32), rest, "collected", control="flight")
    assert later.value * left.sum() == pytest.approx((infos[-1]["delivered_bits"] - infos[2]["delivered_bits"]).sum())
    with pytest.raises(ValueError, match="data_left_bits needs one value for each"):
        still.remaining((0, 0), 7, energy_left_j)


def even_plan(scenario=STILL, **changes):
    arrays = {
        "positions_m": np.zeros((11, 2)),
        "powers_w": np.full((10, 3), 0.1 / 3),
        "shares": np.full((10, 3), 1 / 3),
    }
    return {"scenario": scenario, "objective": "min-rate"} | arrays | changes


def test_nearest_mends_rounding_in_silence_and_warns_of_more():
    rounded = even_plan(shares=np.full((10, 3), 0.3334), powers_w=np.full((10, 3), 0.03334))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert uavenv.Plan.nearest(**rounded).node_rates == pytest.approx(STILL_RATES / 3)
    with pytest.warns(UserWarning, match="changed a share in row 0"):
        assert_true_value(uavenv.Plan.nearest(**even_plan(shares=np.full((10, 3), 0.5))))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"shares": None}, "shares is missing"),
        ({"objective": "rate"}, "shares is given"),
        ({"shares": np.full((10, 3), 0.4)}, "row 0 of shares sums to 1.2"),
        ({"shares": np.full((10, 3), -0.1)}, "negative share"),
        ({"shares": np.full((3, 10), 0.1)}, r"shares has shape \(3, 10\)"),
        ({"shares": np.tile([0.5, 0.5, 0], (10, 1))}, "gives node 2 power, and it has no share"),
        ({"shares": np.full((10, 3), 0.2)}, "times its peak_power_dbm during its share"),
        ({"objective": "collected", "scenario": STILL.replace(data_bits=None)}, "needs data_bits"),
        (
            {
                "scenario": STILL.replace(uavs=2),
                "positions_m": np.zeros((2, 11, 2)),
                "shares": np.tile([0.6, 0.2, 0.2], (2, 10, 1)),
            },
            "shares for node 0 sum to 1.2",
        ),
    ],
)
def test_a_bad_plan_is_refused_with_its_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        uavenv.Plan(**even_plan(**changes))


@pytest.mark.parametrize(
    ("data_bits", "cause"),
    [(-1, "data_bits is -1"), ([1, -1, 1], r"data_bits\[1\]"), (0, "0 for every node"), ([1, 2], "2 entries for 3")],
)
def test_bad_data_is_refused_with_its_cause(data_bits, cause):
    with pytest.raises(ValueError, match=cause):
        STILL.replace(data_bits=data_bits)


@pytest.mark.parametrize("scenario", ["paper", "random", [SIX, PAPER]])
def test_an_environment_that_has_nothing_to_collect_is_refused(scenario):
    with pytest.raises(ValueError, match="needs data_bits"):
        gym.make(LEVEL, scenario=scenario, objective="collected")


def test_settings_of_the_shared_message_are_ignored_with_one_warning():
    noisy = STILL.replace(phase_error_deg=40, sharing_snr_db=3)
    with pytest.warns(UserWarning, match="ignoring phase_error_deg and sharing_snr_db") as caught:
        plans = [uavenv.replay(uavenv.Plan(**even_plan(noisy))) for _ in range(2)]
    assert len(caught) == 1
    assert plans[1].node_rates == pytest.approx(STILL_RATES / 3)


@EACH_OBJECTIVE
def test_what_knows_only_the_shared_message_refuses_separate_data(objective):
    with pytest.raises(planners.DoesNotFit, match="trajectory-only knows only the shared message"):
        planners.plan(SIX, objective, "trajectory-only")
    with pytest.raises(ValueError, match="trains the policy 'set' under control 'waypoint', or 'features'"):
        agents.TrainConfig(scenario="six-users", objective=objective, control="full")
    for name in ("ppo-rate", "generalist-rate"):
        with pytest.raises(planners.DoesNotFit, match="knows only the shared message"):
            uavenv.rollout(agents.load(name), PAPER.replace(data_bits=1e7), objective)


@pytest.mark.parametrize("control", ["full", "flight", "waypoint"])
def test_a_step_writes_every_entry_of_its_report(control):
    infos = []
    for stale in (0, 1):
        env = uavenv.UAVDataCollectEnv("six-users", "collected", control=control)
        env.reset()
        env._out.reports[:] = env._out.by_node[:] = stale
        infos.append(str(env.step(np.zeros(env.action_space.shape))))
    assert infos[0] == infos[1]
