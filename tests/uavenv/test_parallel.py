"""A fleet as a PettingZoo environment."""

import sys
from functools import partial

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import parallel_api_test, parallel_seed_test, state_test
from pettingzoo.utils import parallel_to_aec

import uavenv
from tests.support import IMPERFECT

MAKERS = {
    "paper-fleet": uavenv.parallel_env,
    "imperfect": partial(uavenv.parallel_env, IMPERFECT.replace(uavs=3), "outage", control="waypoint", hold=8),
    "discrete": partial(uavenv.parallel_env, control="flight", wrap=uavenv.DiscreteHeadings),
    "maps": partial(uavenv.parallel_env, hold=16, wrap=partial(uavenv.MapObservation, cells=4)),
}


@pytest.mark.filterwarnings("ignore:reset ignores the option 'options'")
@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_pettingzoos_own_api_seed_and_state_tests(make):
    parallel_api_test(make(), num_cycles=200)
    parallel_seed_test(make)
    state_test(parallel_to_aec(make()), make())


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"uav_0": np.zeros(13)}, "actions has none for uav_1: every UAV acts in every step"),
        ({"uav_0": np.zeros(13), "uav_1": np.zeros(3)}, r"uav_1 has shape \(3,\): give one of shape \(13,\)"),
        ({f"uav_{number}": np.zeros(13) for number in range(3)}, "unknown agent 'uav_2'"),
        (np.zeros((2, 13)), "give a dictionary with an action for each agent"),
    ],
)
def test_wrong_actions_get_one_line_that_names_the_agent(actions, message):
    env = uavenv.parallel_env()
    env.reset()
    with pytest.raises(ValueError, match=message) as caught:
        env.step(actions)
    assert "\n" not in str(caught.value)


def test_all_agents_end_together_and_then_need_a_reset():
    env = uavenv.parallel_env(hold=128)
    with pytest.raises(ResetNeeded):
        env.state()
    env.reset()
    actions = dict.fromkeys(env.agents, np.zeros(13))
    assert (env.step(actions)[2], env.agents) == ({"uav_0": True, "uav_1": True}, [])
    with pytest.raises(ResetNeeded):
        env.step(actions)


def test_without_pettingzoo_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "uavenv.env_parallel", raising=False)
    with pytest.raises(ModuleNotFoundError, match=r'pip install "\.\[fleet\]"'):
        uavenv.parallel_env()
