"""What users saved with pickle, or with Stable-Baselines3, names our modules. These files are from release 1.0.0."""

import gzip
import pickle

import pytest
from stable_baselines3 import PPO

import uavenv
from tests.support import PAPER, ROOT

STORED = ROOT / "tests/stored/v4"


@pytest.mark.parametrize("name", ["waypoint", "set", "dqn", "route"])
def test_pickled_agent_flies_as_it_did(name):
    agent, value = pickle.loads(gzip.decompress((STORED / "agents.pickle.gz").read_bytes()))[name]
    assert uavenv.rollout(agent, agent.config.scenario, seed=0).value == pytest.approx(value, abs=1e-3)


def test_model_that_stable_baselines3_saved_flies_as_it_did():
    policy = uavenv.Policy(PPO.load(STORED / "model.zip"), control="waypoint", hold=2)
    assert uavenv.rollout(policy, PAPER.replace(slots=8)).value == pytest.approx(7.42343, abs=1e-3)
