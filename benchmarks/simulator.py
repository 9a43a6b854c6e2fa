"""The environment's speed and start-up, against CartPole."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym

from .timing import side_by_side

OURS = "uavenv:UAVDataCollect-v0"
_MOBILE_PYTHON = Path(".venv-mobile-env/bin/python")
_MOBILE_STEPS = """
import time, gymnasium as gym, mobile_env
env = gym.make("mobile-small-central-v0")
env.reset(seed=0)
actions = [env.action_space.sample() for _ in range(1000)]
began = time.perf_counter()
for action in actions:
    if any(env.step(action)[2:4]):
        env.reset()
print(len(actions) / (time.perf_counter() - began))
"""


def _stepper(env: Any, steps: int) -> Callable[[], None]:
    """Random actions, drawn beforehand. Resets are part of the time."""
    env.reset(seed=0)
    actions, single = [env.action_space.sample() for _ in range(steps)], isinstance(env, gym.Env)

    def run() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if single and (terminated or truncated):
                env.reset()

    return run


def steps() -> None:
    for batch, count in ((1, 10_000), (1024, 258), (16_384, 129)):
        make: Any = gym.make if batch == 1 else partial(gym.make_vec, num_envs=batch)
        envs = {
            "CartPole": make("CartPole-v1"),
            "paper": make(OURS),
            "paper-imperfect": make(OURS, scenario="paper-imperfect"),
            "random": make(OURS, scenario="random"),
            "city": make("UAVDataCollect3D-v0", scenario="city"),
        }
        seconds = side_by_side({name: _stepper(env, count) for name, env in envs.items()}, rounds=5)
        rates = {name: batch * count / taken for name, taken in seconds.items()}
        for name, rate in rates.items():
            print(f"{batch} × {name}: {rate:,.0f} steps/s, {rate / rates['CartPole']:.2f} × CartPole")
        if batch == 1 and _MOBILE_PYTHON.exists():
            rate = float(subprocess.check_output([_MOBILE_PYTHON, "-W", "ignore", "-c", _MOBILE_STEPS]).split()[-1])
            print(f"1 × mobile-env, small: {rate:,.0f} steps/s, {rate / rates['CartPole']:.4f} × CartPole")


def startup() -> None:
    code = "import gymnasium as gym; env = gym.make({!r}); env.reset(); env.step(env.action_space.sample())"
    jobs = {
        name: partial(subprocess.check_call, [sys.executable, "-c", code.format(name)])
        for name in ("CartPole-v1", OURS)
    }
    theirs, ours = side_by_side(jobs, rounds=9).values()
    print(f"New process to first step: {ours:.2f} s, {ours / theirs:.1f} × CartPole's {theirs:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "uavenv", "plan", "--out", f"{folder}/plan.json", "--overwrite"]
        job = {"plan": partial(subprocess.check_output, command, env=os.environ | {"NUMBA_CACHE_DIR": folder})}
        first, later = (side_by_side(job, rounds, warm_up=False)["plan"] for rounds in (1, 3))
    print(f"uavenv plan with an empty cache: {first:.1f} s, {first / later:.1f} × a later run's {later:.2f} s")
