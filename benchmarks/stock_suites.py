"""The leaderboard's rows for stock PPO with an MLP, each under the control that suits it best."""

import numpy as np
import torch
from stable_baselines3 import PPO

from uavenv import agents
from uavenv.catalogue.suites import SUITES

from . import leaderboard
from .leaderboard_page import write_page

_OBJECTIVES = {"test-v1": "rate", "wide-v1": "rate", "imperfect-v1": "outage", "city-v1": "rate"}  # as for our PPO
_CONTROLS = ("waypoint", "flight")  # under the other two, PPO's first noise drains the nodes
_HOLD, _DECISIONS, _STEPS, _RUNS = 8, 16, 400_000, 3
_SETTINGS = {"n_steps": _DECISIONS, "batch_size": 512, "n_epochs": 4, "gamma": 1.0, "learning_rate": 1e-3}
_VALIDATION_SEED = 99  # of 256 flights from the suite's distribution, on which the control is chosen


def rows() -> None:
    """Train three runs for each suite, and store their values in place of the present rows."""
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)  # the same results, sooner
    for suite, objective in _OBJECTIVES.items():
        task = SUITES[suite], objective
        first = {control: _trained(*task, control, seed=0) for control in _CONTROLS}
        returns = {control: _mean_return(model, *task, control) for control, model in first.items()}
        best = max(returns, key=returns.__getitem__)
        print(f"{suite}: validation returns {returns}", flush=True)
        runs = [first[best], *(_trained(*task, best, seed) for seed in range(1, _RUNS))]
        note = f"An MLP, under `{best}` control held for {_HOLD} slots"
        leaderboard.add(suite, objective, "stock-ppo", runs, kind="agent, from scratch", note=note, overwrite=True)
    write_page()


def _trained(distribution: str, objective: str, control: str, seed: int) -> PPO:
    env = agents.make_vec_env(128, distribution, objective, control=control, hold=_HOLD)
    return PPO("MlpPolicy", env, seed=seed, **_SETTINGS).learn(_STEPS)  # type: ignore[arg-type]


def _mean_return(model: PPO, distribution: str, objective: str, control: str) -> float:
    env = agents.make_vec_env(256, distribution, objective, control=control, hold=_HOLD, seed=_VALIDATION_SEED)
    observations, total = env.reset(), 0.0
    for _ in range(_DECISIONS):
        observations, rewards, _, _ = env.step(model.predict(np.asarray(observations), deterministic=True)[0])
        total += float(rewards.mean())
    return total
