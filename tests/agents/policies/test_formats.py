import gymnasium as gym
import numpy as np
import pytest

import uavenv
from tests.support import PAPER
from uavenv.agents.policies.formats import format_of
from uavenv.model.kinds import KINDS


@pytest.mark.parametrize("world", [kind for kind in KINDS if not kind.has_uav_axis], ids=lambda world: world.env_id)
@pytest.mark.parametrize("nodes", [1, 10])
def test_format_describes_its_worlds_environment(world, nodes):
    scenario, described = PAPER.replace(nodes_m=PAPER.nodes_m[:nodes]), format_of(world)
    env = gym.make(world.env_id, scenario=scenario, control="flight")
    observation, _ = env.reset(seed=0)
    assert described.observation_space(nodes) == env.observation_space
    assert described.nodes_in(len(observation)) == nodes
    assert all(heading in env.action_space for heading in described.headings.astype(np.float32))
    level, _ = uavenv.UAVDataCollectEnv(scenario).reset(seed=0)
    assert described.level_part(observation) == pytest.approx(level, abs=1e-6)
