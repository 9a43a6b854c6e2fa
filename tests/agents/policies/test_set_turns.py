"""`SetPolicy` for separate data."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy.optimize import brentq
from stable_baselines3 import PPO

import uavenv
from tests.agents.policies.test_set_policy import shaken
from tests.taking_turns import SEPARATE, SIX
from uavenv import agents
from uavenv.agents.policies import set_queues

FIELD = uavenv.random_scenario(4, distribution="random-harvest").replace(slots=24)


def flown(policy, scenario, objective, **options):
    def act(observation):
        return policy._predict(torch.tensor(observation[None]), deterministic=True)[0].detach().numpy()

    return uavenv.rollout(uavenv.Policy(act, control="waypoint", hold=4, **options), scenario, objective).value


@pytest.mark.parametrize("objective", SEPARATE)
def test_flight_does_not_depend_on_the_nodes_order_the_padding_or_the_layouts_place(objective):
    policy = shaken(gym.make("UAVDataCollect-v0", scenario=SIX, objective=objective, control="waypoint"))
    moved = {name: -np.array(getattr(FIELD, name))[..., ::-1] + 5000 for name in ("nodes_m", "start_m", "end_m")}
    values = [
        flown(policy, FIELD.replace(nodes_m=FIELD.nodes_m[::-1], data_bits=FIELD.data_bits[::-1]), objective),
        flown(policy, FIELD, objective, max_nodes=20),
        flown(policy, FIELD.replace(**moved), objective),
    ]
    assert values == pytest.approx([flown(policy, FIELD, objective)] * 3, abs=1e-3)


def test_the_level_is_that_of_water_filling():
    rng = np.random.default_rng(0)
    for listening in (0.01, 0.2, 3.0):
        delivered, top_rates = rng.random(7).astype(np.float32), rng.uniform(2, 9, 7).astype(np.float32)

        def spare(level, listening=listening, delivered=delivered, top_rates=top_rates):
            return listening - ((level - delivered).clip(0) / top_rates).sum()

        assert set_queues._level(delivered, top_rates, listening) == pytest.approx(brentq(spare, 0, 99), rel=1e-5)


def test_nodes_straight_below_lose_no_time_and_each_gets_an_equal_share_of_the_top_rate():
    scenario = SIX.replace(nodes_m=[(0, 0)] * 4, start_m=(0, 0), end_m=(0, 0), data_bits=None)
    seen = gym.make("UAVDataCollect-v0", scenario=scenario, objective="min-rate").reset(seed=0)[0][None]
    queues = set_queues.queues_of(seen[:, :-4].copy(), seen[:, -4:], 4, uavs=1, has_buffers=False)
    assert queues.backlog[0] == pytest.approx([np.log2(1001) / 4] * 4, rel=1e-4)


@pytest.mark.parametrize("objective", SEPARATE)
@pytest.mark.parametrize("control", ["waypoint", "prices"])
def test_stock_ppo_trains_it_and_its_weights_stay_finite_when_nothing_is_left_to_do(objective, control):
    scenario = SIX.replace(slots=4, data_bits=[0, 1, 0, 0, 0, 0], max_speed_mps=0, end_radius_m=None)
    env = agents.make_vec_env(2, scenario, objective, control=control)
    model = PPO(agents.SetPolicy, env, n_steps=4, batch_size=8, n_epochs=2).learn(16)
    assert all(parameter.isfinite().all() for parameter in model.policy.parameters())


def test_an_objective_of_the_other_traffic_is_refused():
    with pytest.raises(ValueError, match="spaces are not of that"):
        PPO(agents.SetPolicy, agents.make_vec_env(1, control="waypoint"), policy_kwargs={"objective": "collected"})
