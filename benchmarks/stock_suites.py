"""The leaderboard's rows for stock algorithms: PPO with an MLP or with `SetFeatures`, and a DQN with a CNN."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO

from examples import map_dqn
from uavenv import agents
from uavenv.catalogue.suites import SUITES
from uavenv.experiments import compare

from . import leaderboard
from .leaderboard_page import write_page

_OBJECTIVES = {"test-v1": "rate", "wide-v1": "rate", "imperfect-v1": "outage", "city-v1": "rate"}  # as for our PPO
_CONTROLS = ("waypoint", "flight")  # under the other two, PPO's first noise drains the nodes
_HOLD, _DECISIONS, _STEPS, _RUNS = 8, 16, 400_000, 3
_SETTINGS = {"n_steps": _DECISIONS, "batch_size": 512, "n_epochs": 4, "gamma": 1.0, "learning_rate": 1e-3}
_VALIDATION_SEED = 99  # of 256 flights from the suite's distribution, on which the control is chosen
# Chosen on those flights. With no hidden layer, the way to a node that a head favours goes straight into the action.
_WITH_FEATURES: dict[str, Any] = {"n_steps": _DECISIONS, "batch_size": 512, "n_epochs": 1, "gamma": 1.0}
_WITH_FEATURES |= {"gae_lambda": 0.85, "vf_coef": 0.1, "learning_rate": lambda left: 2e-3 * min(1.5 * max(left, 0), 1)}
_FEATURES = {"features_extractor_class": agents.SetFeatures, "net_arch": {"pi": [], "vf": [64, 64]}}
_STEPS_WITH_FEATURES = 2_000_000
_SLOTS_ON_MAPS = 12_000_000  # as many as `ppo-city-collected` had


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


def with_features() -> None:
    """Train three runs with `SetFeatures` on wide layouts and store them. Print an MLP's value after as many steps."""
    torch.set_num_threads(1)

    def trained(seed: int, steps: int = _STEPS_WITH_FEATURES, network: Any = _FEATURES) -> PPO:
        env = agents.make_vec_env(256, "random-wide", "rate", control="waypoint", hold=_HOLD)
        return PPO("MlpPolicy", env, seed=seed, policy_kwargs=network, **_WITH_FEATURES).learn(steps)

    runs = [trained(seed) for seed in range(_RUNS)]
    note = f"Under `waypoint` control held for {_HOLD} slots"
    leaderboard.add(
        "wide-v1",
        "rate",
        "features-ppo",
        runs,
        knows=["formulas"],
        kind="agent, from scratch",
        note=note,
        overwrite=True,
    )
    write_page()
    rivals = {"untrained": trained(0, steps=0), "an MLP": trained(0, network={})}
    result = compare("wide-v1", "rate", ["features-ppo", "all-zero", "fly-hover-fly", "joint"], own_policies=rivals)
    print(result, result.scores("features-ppo").mean(axis=1), sep="\n")
    print(f"At worst, behind joint by {(result.scores('joint') - result.scores('features-ppo')).max():.2f}")


def on_maps() -> None:
    """Train three runs of the example's DQN, and store them. Print their value before any learning."""
    torch.set_num_threads(1)
    runs = [map_dqn.trained(_SLOTS_ON_MAPS // map_dqn.HOLD, seed) for seed in range(_RUNS)]
    facts: dict[str, Any] = {"knows": ["map"], "kind": "agent, from scratch", "note": "Under `flight` control"}
    leaderboard.add("harvest-city-v1", "collected", "map-dqn", runs, **facts, overwrite=True)
    write_page()
    untrained = [map_dqn.trained(32, seed) for seed in range(_RUNS)]  # one step of each mission, and no update
    print(compare("harvest-city-v1", "collected", ["map-dqn"], own_policies={"untrained": untrained}))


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
