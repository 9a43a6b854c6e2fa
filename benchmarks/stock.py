"""Stable-Baselines3's own PPO and SAC on the paper's scenario, with nothing of ours but the environment."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO, SAC

import uavenv
from uavenv import agents
from uavenv.support.storage import read_json, write_json


class Recipe(NamedTuple):
    algorithm: Any
    control: str
    steps: int
    seeds: int
    envs: int = 8
    options: dict[str, Any] = {}  # noqa: RUF012


_TUNED = {
    "gamma": 1.0,
    "n_steps": 128,
    "batch_size": 2048,
    "n_epochs": 6,
    "learning_rate": 1e-3,
    "policy_kwargs": {"log_std_init": -1},
}
RECIPES = {
    "PPO, prices": Recipe(PPO, "prices", 393_216, 3),  # whole rollouts, which have 16,384 steps
    "PPO, flight": Recipe(PPO, "flight", 393_216, 1),
    "PPO, full": Recipe(PPO, "full", 393_216, 1),
    "SAC, prices": Recipe(SAC, "prices", 50_000, 1),
    "SAC, flight": Recipe(SAC, "flight", 50_000, 1),
    "SAC, full": Recipe(SAC, "full", 50_000, 1),
    "PPO, prices, tuned": Recipe(PPO, "prices", 3_997_696, 1, 64, _TUNED),
}


def table(out: Path) -> None:
    """Results are kept in `out`, so a stopped run goes on where it was."""
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)  # the same results, sooner
    for name, recipe in RECIPES.items():
        for objective in ("rate", "outage"):
            values = [_value(recipe, objective, seed, out / "stock" / name) for seed in range(recipe.seeds)]
            shown = np.round(values, 3) if objective == "rate" else 128 * (1 - np.array(values))
            print(f"{name}, {objective}: median {np.median(shown):g} of {shown}", flush=True)


def _value(recipe: Recipe, objective: str, seed: int, folder: Path) -> float:
    """Of the last policy, without exploration noise."""
    if not (path := folder / f"{objective}-{seed}.json").exists():
        env = agents.make_vec_env(recipe.envs, objective=objective, control=recipe.control)
        model = recipe.algorithm("MlpPolicy", env, seed=seed, **recipe.options).learn(recipe.steps)
        write_json(path, uavenv.rollout(model, "paper", objective).value)
    return read_json(path)
