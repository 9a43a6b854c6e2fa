"""Train a fleet with skrl's MAPPO, through PettingZoo: a policy for each UAV, and critics that see the whole state."""

import sys
from typing import Any

import numpy as np
import torch
from skrl.envs.wrappers.torch import wrap_env
from skrl.memories.torch import RandomMemory
from skrl.multi_agents.torch.mappo import MAPPO
from skrl.trainers.torch import SequentialTrainer
from skrl.utils import set_seed
from skrl.utils.model_instantiators.torch import deterministic_model, gaussian_model

import uavenv

HOLD = 16  # slots for each action, so that a mission has 8 steps
STEPS_PER_UPDATE = 256


def networks(env: Any, agent: str) -> dict[str, Any]:
    """Return one UAV's policy, which sees its own observation, and its critic."""
    spaces = {
        "observation_space": env.observation_space(agent),
        "state_space": env.state_space(agent),
        "action_space": env.action_space(agent),
        "device": env.device,
    }
    hidden = {"name": "net", "layers": [64, 64], "activations": "tanh"}
    return {
        "policy": gaussian_model(**spaces, network=[hidden | {"input": "OBSERVATIONS"}], output="ACTIONS"),
        "value": deterministic_model(**spaces, network=[hidden | {"input": "STATES"}], output="ONE"),
    }


def main(steps: int = 30_000) -> None:
    """All the UAVs act in each of the `steps`."""
    set_seed(0)
    env = wrap_env(uavenv.parallel_env("paper-fleet", "rate", control="waypoint", hold=HOLD), wrapper="pettingzoo")
    names = env.possible_agents
    # skrl reads an empty dictionary as one that lacks every agent, so these are given for each.
    parts = ("learning_rate_scheduler", "observation_preprocessor", "state_preprocessor", "value_preprocessor")
    no_arguments: dict[str, Any] = {f"{part}_kwargs": {name: {} for name in names} for part in parts}
    mappo = MAPPO(
        possible_agents=names,
        models={name: networks(env, name) for name in names},
        memories={name: RandomMemory(memory_size=STEPS_PER_UPDATE, device=env.device) for name in names},
        observation_spaces=env.observation_spaces,
        state_spaces=env.state_spaces,
        action_spaces=env.action_spaces,
        device=env.device,
        cfg={
            "rollouts": STEPS_PER_UPDATE,
            "discount_factor": 1.0,  # the return is then the objective itself
            "gae_lambda": 0.8,
            "experiment": {"write_interval": 0, "checkpoint_interval": 0},
            **no_arguments,
        },
    )

    def mean_actions(observation: np.ndarray) -> np.ndarray:
        """Return the fleet's action, with a row from each UAV's own policy and no noise."""
        rows = torch.as_tensor(observation, device=env.device)[:, None]
        with torch.no_grad():
            acted = [mappo.policies[name].act({"observations": row}) for name, row in zip(names, rows, strict=True)]
        return torch.cat([outputs["mean_actions"] for _, outputs in acted]).cpu().numpy()

    policy = uavenv.Policy(mean_actions, control="waypoint", hold=HOLD)
    print(f"Untrained: {uavenv.rollout(policy, 'paper-fleet', 'rate').value:.3f} bit/s/Hz")
    schedule = {"timesteps": steps, "headless": True, "close_environment_at_exit": False}
    SequentialTrainer(env=env, agents=mappo, cfg=schedule).train()
    print(f"Trained: {uavenv.rollout(policy, 'paper-fleet', 'rate').value:.3f} bit/s/Hz")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
