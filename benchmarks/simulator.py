"""The environment's speed and start-up, against CartPole."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import gymnasium as gym

from uavenv import MapObservation, Scenario, load_scenario

from .timing import side_by_side

OURS, OURS_3D = "uavenv:UAVDataCollect-v0", "uavenv:UAVDataCollect3D-v0"
OURS_FLEET = "uavenv:UAVDataCollectFleet-v0"
_ROUNDS = 5
_SLOTS = 128  # in an episode of every scenario that is timed
_EPISODE = _SLOTS + 1  # steps of a vector environment, which takes one to reset
_TRAINING_BATCH, _HOLD = 64, 8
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
    """Return a job that takes so many steps, with random actions drawn beforehand. Resets are part of its time."""
    env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(steps)]
    single = isinstance(env, gym.Env)

    def run() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if single and (terminated or truncated):
                env.reset()

    return run


def steps() -> None:
    """Print how fast the environments step, as ratios to jobs that are timed beside them."""
    _against_cartpole()
    _drawn_against_fixed()
    _held_against_repeated()


def _against_cartpole() -> None:
    """Print the steps per second of a single environment and of two large batches."""
    for batch, count in ((1, 10_000), (1024, 2 * _EPISODE), (16_384, _EPISODE)):
        make: Any = gym.make if batch == 1 else partial(gym.make_vec, num_envs=batch)
        envs = {
            "CartPole": make("CartPole-v1"),
            "paper": make(OURS),
            "paper-imperfect": make(OURS, scenario="paper-imperfect"),
            "random": make(OURS, scenario="random"),
            "city": make(OURS_3D, scenario="city"),
        }
        seconds = side_by_side({name: _stepper(env, count) for name, env in envs.items()}, _ROUNDS)
        rates = {name: batch * count / taken for name, taken in seconds.items()}
        for name, rate in rates.items():
            print(f"{batch} × {name}: {rate:,.0f} steps/s, {rate / rates['CartPole']:.2f} × CartPole")
        if batch == 1 and _MOBILE_PYTHON.exists():
            rate = float(subprocess.check_output([_MOBILE_PYTHON, "-W", "ignore", "-c", _MOBILE_STEPS]).split()[-1])
            print(f"1 × mobile-env, small: {rate:,.0f} steps/s, {rate / rates['CartPole']:.4f} × CartPole")


def _drawn_against_fixed() -> None:
    """Print what a new scenario at each reset costs, and what a map for a CNN does."""
    for env_id, fixed, distributions in (
        (OURS, "paper", ["random", "random-wide", "random-imperfect", "random,random-wide"]),
        (OURS_3D, "city", ["random-city"]),
    ):
        make = partial(gym.make_vec, env_id, _TRAINING_BATCH)
        envs: dict[str, Any] = {name: make(scenario=name) for name in (fixed, *distributions)}
        envs[f"{fixed} with MapObservation"] = MapObservation(make(scenario=fixed))
        seconds = side_by_side({name: _stepper(env, 2 * _EPISODE) for name, env in envs.items()}, _ROUNDS)
        for name, taken in seconds.items():
            rate = _TRAINING_BATCH * 2 * _EPISODE / taken
            print(f"{_TRAINING_BATCH} × {name}: {rate:,.0f} steps/s, {seconds[fixed] / taken:.2f} × {fixed}")


def _held_against_repeated() -> None:
    """Print how much sooner an episode is flown with held actions than with a step for each slot."""
    for env_id, scenario in ((OURS, "paper"), (OURS, "random"), (OURS_3D, "city"), (OURS_3D, "random-city")):
        make = partial(gym.make_vec, env_id, _TRAINING_BATCH, scenario=scenario, control="waypoint")
        jobs = {f"hold={hold}": _stepper(make(hold=hold), _SLOTS // hold + 1) for hold in (1, _HOLD)}
        repeated, held = side_by_side(jobs, _ROUNDS).values()
        print(f"{_TRAINING_BATCH} × {scenario}: hold={_HOLD} is {repeated / held:.1f} × as fast as {_HOLD} steps")


def separate_data() -> None:
    """Print the time of a step of separate data, over that of the shared message in the same world."""
    worlds = {"paper": OURS, "city": OURS_3D, "paper-fleet": OURS_FLEET}
    for batch, steps in ((1, 16 * _SLOTS), (1024, _EPISODE)):
        for (world, env_id), control in product(worlds.items(), ("full", "flight", "waypoint")):
            make: Any = gym.make if batch == 1 else partial(gym.make_vec, num_envs=batch)
            make = partial(make, env_id, scenario=load_scenario(world, data_bits=2e7), control=control)
            jobs = {name: _stepper(make(objective=name), steps) for name in ("rate", "collected", "min-rate")}
            seconds = side_by_side(jobs, _ROUNDS)
            shared_s = seconds.pop("rate")
            costs = {name: taken / shared_s for name, taken in seconds.items()}
            print(f"{batch} × {world}, {control}: {batch * steps / shared_s:,.0f} steps/s for rate; {_listed(costs)}")


def fleets_and_radios() -> None:
    """Print what a fleet's step costs beside one UAV's, and an array's beside one antenna's, in the same world."""
    for batch, steps in ((1, 8 * _SLOTS), (_TRAINING_BATCH, 2 * _EPISODE)):
        for control in ("full", "waypoint"):
            make: Any = gym.make if batch == 1 else partial(gym.make_vec, num_envs=batch)
            make = partial(make, control=control)
            for world in ("paper", "city"):
                costs = _fleet_costs(make, load_scenario(world), steps)
                print(f"{batch} × {world}, {control}, for each UAV of a fleet: {_listed(costs)}")
            for objective in ("rate", "outage"):
                costs = _array_costs(partial(make, objective=objective), steps)
                print(f"{batch} × paper, {control}, {objective}, a 4 × 4 array: {_listed(costs)}")


def _fleet_costs(make: Callable[..., Any], alone: Scenario, steps: int) -> dict[str, float]:
    """Return the time of each fleet's step, over that of as many steps of one UAV."""
    unlike = [{"max_speed_mps": alone.max_speed_mps + extra} for extra in range(4)]  # which share no world
    fleets = {"2 UAVs": 2, "4": 4, "4 that differ": unlike, "16": 16}
    scenarios = {name: alone.replace(uavs=uavs, min_separation_m=10) for name, uavs in fleets.items()}
    jobs = {name: _stepper(make(OURS_FLEET, scenario=fleet), steps) for name, fleet in scenarios.items()}
    seconds = side_by_side(jobs | {"alone": _stepper(make(OURS_3D, scenario=alone), steps)}, _ROUNDS)
    return {name: seconds[name] / (fleet.num_uavs * seconds["alone"]) for name, fleet in scenarios.items()}


def _array_costs(make: Callable[..., Any], steps: int) -> dict[str, float]:
    """Return the time of a step with an array over that of one without, for ideal and for real transmitters."""
    costs = {}
    real = {"peak_power_dbm": 33, "sharing_snr_db": 25}
    for name, settings in (("ideal transmitters", {}), ("a peak and noisy copies", real)):
        scenarios = {size: load_scenario("paper", antennas=(size, size), **settings) for size in (1, 4)}
        jobs = {str(size): _stepper(make(OURS_3D, scenario=scenario), steps) for size, scenario in scenarios.items()}
        one_antenna, array = side_by_side(jobs, _ROUNDS).values()
        costs[name] = array / one_antenna
    return costs


def _listed(ratios: dict[str, float]) -> str:
    return ", ".join(f"{ratio:.2f} × with {name}" for name, ratio in ratios.items())


def startup() -> None:
    """Print how long a new process takes to step once."""
    code = "import gymnasium as gym; env = gym.make({!r}); env.reset(); env.step(env.action_space.sample())"
    jobs = {
        name: partial(subprocess.check_call, [sys.executable, "-c", code.format(name)])
        for name in ("CartPole-v1", OURS)
    }
    theirs, ours = side_by_side(jobs, rounds=9).values()
    print(f"New process to first step: {ours:.2f} s, {ours / theirs:.1f} × CartPole's {theirs:.2f} s")
