"""A policy is scored on what it saw in training: held actions, wrappers and a normaliser's frozen statistics."""

import copy

import gymnasium as gym
import numpy as np
import pytest
import supersuit
from stable_baselines3 import DQN, PPO, SAC, TD3
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecFrameStack, VecMonitor, VecNormalize

import uavenv
from tests.support import IMPERFECT, PAPER
from uavenv import agents, planners
from uavenv.experiments import compare

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SMALL = PAPER.replace(nodes_m=PAPER.nodes_m[:3], slots=8)
FLEET = uavenv.load_scenario("paper-fleet").replace(slots=8, min_separation_m=0)


def trained(env, algorithm=PPO):
    """A model that has met its environment, and whose actions depend strongly on what it sees."""
    if algorithm is not PPO:
        small = {"buffer_size": 50, "learning_starts": 8, "batch_size": 8, "policy_kwargs": {"net_arch": [8]}}
        return algorithm("MlpPolicy", env, seed=0, **small).learn(20)
    policy = "MultiInputPolicy" if isinstance(env.observation_space, gym.spaces.Dict) else "MlpPolicy"
    model = PPO(policy, env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16)
    model.policy.action_net.weight.data *= 100
    return model


def return_in_training(model):
    """The second method: one episode of the model's own environment, with any normaliser frozen."""
    env, normaliser = model.get_env(), model.get_vec_normalize_env()
    if normaliser:
        normaliser.training = normaliser.norm_reward = False
    observations, total, ended = env.reset(), 0.0, [False]
    while not ended[0]:
        observations, rewards, ended, _ = env.step(model.predict(observations, deterministic=True)[0])
        total += rewards[0]
    return total


def batched_value(policy):
    """`compare` flies a model's first scenario alone, and the others in a batch."""
    result = compare([SMALL] * 3, methods=[], own_policies={"mine": policy}, bound_effort=None)
    return result.values["mine"][-1, 0]


class Watching(gym.Wrapper):
    def __init__(self, env, seen):
        super().__init__(env)
        self.seen = seen

    def step(self, action):
        observation, reward, ended, _, info = result = self.env.step(action)
        self.seen.append([*observation, reward, ended, info["snr"], self.get_wrapper_attr("hold")])
        return result


@pytest.mark.parametrize("hold", [1, 3, 8, 20])
def test_wrappers_of_a_held_policy_see_what_the_environments_own_hold_shows(hold):
    def act(observation):
        return np.sin(7 * observation[:9] + observation[0])

    scenario, scored, native = IMPERFECT.replace(nodes_m=SMALL.nodes_m, slots=8), [], []
    policy = uavenv.Policy(act, control="waypoint", hold=hold, wrap=lambda env: Watching(env, scored))
    plan = uavenv.rollout(policy, scenario, seed=5)
    env = Watching(uavenv.UAVDataCollectEnv(scenario, control="waypoint", hold=hold), native)
    observation, ended, total = env.reset(seed=5)[0], False, 0.0
    while not ended:
        observation, reward, ended, _, _ = env.step(act(observation))
        total += reward
    assert np.array(scored) == pytest.approx(np.array(native))
    assert (plan.value, len(plan.flown_snr)) == (pytest.approx(total), 8)


def test_policys_own_word_beats_its_attributes_and_the_shared_wrap():
    seen = []

    def act(observation):
        seen.append(len(observation))
        return np.zeros(2)

    act.hold, act.control = 2, "full"
    own = {
        "attribute": uavenv.Policy(act, control="flight", wrap=lambda env: env),
        "stated": uavenv.Policy(act, control="flight", hold=4, max_nodes=5, wrap=lambda env: env),
    }
    compare(SMALL, methods=[], own_policies=own, wrap=lambda _: pytest.fail("shared"), bound_effort=None)
    assert seen == [9 + 5 * 3] * 4 + [9 + 5 * 5] * 2


def test_policy_with_room_for_too_few_nodes_does_not_fit():
    with pytest.raises(planners.DoesNotFit, match="max_nodes=2"):
        uavenv.rollout(uavenv.Policy(lambda _: np.zeros(4), max_nodes=2), SMALL)


@pytest.mark.parametrize("bad", [{"hold": 0}, {"control": "price"}, {"max_nodes": 1.5}, {"wrap": 3}, {"model": [abs]}])
def test_bad_policy_is_refused_by_the_name_of_its_fault(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        uavenv.Policy(**{"model": abs} | bad)


@pytest.mark.parametrize("batched", [True, False])
def test_model_gets_the_hold_and_control_of_its_training_environment(batched):
    options = {"scenario": SMALL, "control": "waypoint", "hold": 3, "max_nodes": 4}
    model = trained(agents.make_vec_env(2, **options) if batched else gym.make("UAVDataCollect-v0", **options))
    assert [uavenv.rollout(model, SMALL).value, batched_value(model)] == pytest.approx([return_in_training(model)] * 2)


def test_held_model_that_is_loaded_without_its_environment_gets_a_warning(tmp_path):
    model = trained(agents.make_vec_env(1, SMALL, control="waypoint", hold=4))
    model.save(tmp_path / "model")
    loaded = PPO.load(tmp_path / "model")
    with pytest.warns(RuntimeWarning, match="2 steps in training, and have 8"):
        uavenv.rollout(loaded, SMALL)
    assert uavenv.rollout(uavenv.Policy(loaded, hold=4), SMALL).value == pytest.approx(return_in_training(model))


def as_dictionary(env):
    space = gym.spaces.Dict({"vector": env.observation_space})
    return gym.wrappers.TransformObservation(env, lambda observation: {"vector": observation}, space)


@pytest.mark.parametrize("wrap", [None, as_dictionary])
@pytest.mark.parametrize(
    "layers",
    [
        VecNormalize,
        lambda env: VecFrameStack(env, 3),
        lambda env: VecNormalize(VecFrameStack(VecMonitor(env), 2)),
        lambda env: VecFrameStack(VecNormalize(env), 2),
    ],
)
def test_model_is_scored_through_its_normaliser_and_frame_stack_and_leaves_them_alone(layers, wrap):
    def make():
        env = uavenv.UAVDataCollectEnv(SMALL, control="prices", max_nodes=4)
        return wrap(env) if wrap else env

    model = trained(layers(DummyVecEnv([make, make])))
    normaliser = model.get_vec_normalize_env()
    probe = normaliser and normaliser.get_original_obs()
    before = normaliser and copy.deepcopy(normaliser.normalize_obs(probe))
    policy = uavenv.Policy(model, wrap=wrap)
    scored = [uavenv.rollout(policy, SMALL).value, batched_value(policy)]
    if normaliser:
        assert normaliser.training
        np.testing.assert_equal(normaliser.normalize_obs(probe), before)
    assert scored == pytest.approx([return_in_training(model)] * 2, abs=1e-4)


def test_model_of_held_actions_on_maps_needs_only_its_wrap():
    def wrap(env):
        return uavenv.MapObservation(env, cells=8)

    model = trained(wrap(agents.make_vec_env(2, SMALL, control="waypoint", hold=3, max_nodes=4)))
    policy = uavenv.Policy(model, wrap=wrap)
    scored = [uavenv.rollout(policy, SMALL).value, batched_value(policy)]
    assert scored == pytest.approx([return_in_training(model)] * 2, abs=1e-4)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_saved_model_needs_its_statistics_back(tmp_path, algorithm):
    model = trained(VecNormalize(agents.make_vec_env(1, SMALL, control="prices", hold=2)), algorithm)
    model.save(tmp_path / "model")
    model.get_vec_normalize_env().save(tmp_path / "statistics")
    with pytest.raises(ValueError, match="no longer carries its statistics"):
        uavenv.rollout(algorithm.load(tmp_path / "model"), SMALL)
    env = VecNormalize.load(tmp_path / "statistics", agents.make_vec_env(1, SMALL, control="prices", hold=2))
    loaded = algorithm.load(tmp_path / "model", env=env)
    assert uavenv.rollout(loaded, SMALL).value == pytest.approx(return_in_training(model), abs=1e-5)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize("layers", [VecMonitor, lambda env: VecNormalize(env, norm_obs=False)])
def test_saved_model_that_saw_raw_observations_needs_nothing(tmp_path, algorithm, layers):
    model = trained(layers(DummyVecEnv([lambda: uavenv.UAVDataCollectEnv(SMALL)])), algorithm)
    model.save(tmp_path / "model")
    value = uavenv.rollout(algorithm.load(tmp_path / "model"), SMALL).value
    assert value == pytest.approx(return_in_training(model), abs=1e-5)


def test_statistics_that_would_restart_get_a_warning_and_frozen_ones_none():
    def frozen(env):
        env = gym.wrappers.NormalizeObservation(env)
        env.update_running_mean = False
        return gym.wrappers.NormalizeReward(env)

    with pytest.warns(RuntimeWarning, match="NormalizeObservation gathers its statistics anew"):
        running = uavenv.rollout(lambda _: np.zeros(5), SMALL, wrap=gym.wrappers.NormalizeObservation)
    assert uavenv.rollout(lambda _: np.zeros(5), SMALL, wrap=frozen).value == running.value


def test_model_that_is_scored_without_the_wrappers_of_its_training_gets_a_warning():
    model = trained(gym.wrappers.NormalizeObservation(uavenv.UAVDataCollectEnv(SMALL)))
    with pytest.warns(RuntimeWarning, match="scored without them"):
        uavenv.rollout(model, SMALL)


class Repeating(VecEnvWrapper):
    def __init__(self, env, times):
        space, self.times = env.observation_space, times
        super().__init__(env, gym.spaces.Box(np.tile(space.low, times), np.tile(space.high, times)))

    def reset(self):
        return np.tile(self.venv.reset(), self.times)

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return np.tile(observations, self.times), *rest


def test_unknown_vector_wrapper_is_never_passed_over_in_silence():
    with pytest.warns(RuntimeWarning, match="under Repeating"):
        uavenv.rollout(trained(Repeating(agents.make_vec_env(1, SMALL), 1)), SMALL)
    model = trained(Repeating(agents.make_vec_env(1, SMALL), 2))
    with pytest.raises(ValueError, match="under Repeating"):
        uavenv.rollout(model, SMALL)

    def wrap(env):
        return gym.wrappers.TransformObservation(env, lambda seen: np.tile(seen, 2), model.observation_space)

    assert uavenv.rollout(model, SMALL, wrap=wrap).value == pytest.approx(return_in_training(model))


@pytest.mark.parametrize("algorithm", [TD3, SAC, DQN])
def test_off_policy_model_that_is_loaded_with_a_bare_environment_is_told_only_if_it_had_a_normaliser(
    tmp_path, algorithm
):
    def bare():
        env = agents.make_vec_env(1, SMALL, control="flight", hold=2)
        return uavenv.DiscreteHeadings(env) if algorithm is DQN else env

    trained(VecNormalize(bare()), algorithm).save(tmp_path / "model")
    with pytest.warns(RuntimeWarning, match="no longer carries its statistics"):
        uavenv.rollout(algorithm.load(tmp_path / "model", env=bare()), SMALL)
    for env in (bare(), VecNormalize(bare(), norm_obs=False)):
        (model := trained(env, algorithm)).save(tmp_path / "model")
        value = uavenv.rollout(algorithm.load(tmp_path / "model", env=bare()), SMALL).value
        assert value == pytest.approx(return_in_training(model), abs=1e-5)


@pytest.mark.parametrize(
    ("scenario", "make"),
    [
        (SMALL, lambda: uavenv.UAVDataCollectEnv(SMALL, control="flight")),
        (SMALL, lambda: agents.make_vec_env(1, SMALL, control="flight", three_d=True, max_nodes=5)),
        (FLEET, lambda: agents.make_vec_env(1, FLEET, control="flight")),
    ],
    ids=["single", "3-D", "fleet"],
)
def test_dqn_under_discrete_headings_is_recognised_even_when_saved(tmp_path, scenario, make):
    model = trained(uavenv.DiscreteHeadings(make(), headings=6), DQN)
    model.save(tmp_path / "model")
    expected = pytest.approx(return_in_training(model), abs=1e-5)
    for policy in (model, DQN.load(tmp_path / "model")):
        for wrap in (None, gym.Wrapper, lambda env: uavenv.DiscreteHeadings(env, 6)):
            assert uavenv.rollout(policy, scenario, wrap=wrap).value == expected
    del model.action_space.headings  # as from a release that noted none, or from the user's own wrapper
    with pytest.raises(planners.DoesNotFit, match=r"wrap=uavenv\.DiscreteHeadings"):
        uavenv.rollout(uavenv.Policy(model.policy), scenario)


def through_supersuit(env):
    rows = supersuit.pettingzoo_env_to_vec_env_v1(env)
    return PPO("MlpPolicy", supersuit.concat_vec_envs_v1(rows, 2, base_class="stable_baselines3"), n_steps=16).learn(16)


def test_model_trained_through_supersuit_is_scored_with_its_control_and_hold():
    model = through_supersuit(uavenv.parallel_env(FLEET, control="waypoint", hold=4))
    model.policy.action_net.weight.data *= 100
    assert uavenv.rollout(model, FLEET).value == pytest.approx(return_in_training(model), abs=1e-5)


def test_supersuits_frame_skip_is_a_hold_and_is_not_passed_over_in_scoring():
    skipping, held = supersuit.frame_skip_v0(uavenv.parallel_env(FLEET), 3), uavenv.parallel_env(FLEET, hold=3)
    skipping.reset(seed=0), held.reset(seed=0)
    actions = {agent: np.full(13, 0.3, np.float32) for agent in held.agents}
    assert dict(skipping.step(actions)[1]) == pytest.approx(held.step(actions)[1])
    with pytest.warns(RuntimeWarning, match="trained through SuperSuit"):
        uavenv.rollout(through_supersuit(skipping), FLEET)


def test_saved_model_for_separate_data_keeps_its_control_and_is_told_of_another_objective(tmp_path):
    six = uavenv.load_scenario("six-users", slots=8)
    model = trained(agents.make_vec_env(1, six, "collected", control="waypoint"))
    assert model.action_space == uavenv.UAVDataCollectEnv(six, "collected", control="waypoint").action_space
    model.save(tmp_path / "model")
    loaded = PPO.load(tmp_path / "model")
    assert uavenv.rollout(loaded, six, "collected").value == pytest.approx(return_in_training(model), abs=1e-5)
    with pytest.warns(RuntimeWarning, match="was trained for collected"):
        uavenv.rollout(loaded, six, "min-rate")
    del loaded.action_space.control
    with pytest.warns(RuntimeWarning, match="give the policy its control"):
        uavenv.rollout(loaded, six, "collected")
