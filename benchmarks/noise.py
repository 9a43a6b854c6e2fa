"""What the exploration noise of an untrained stock policy costs under each control."""

import gymnasium as gym
import numpy as np

_FLIGHTS, _HOLD = 256, 8
_ENV_IDS = {
    "paper": "UAVDataCollect-v0",
    "random": "UAVDataCollect-v0",
    "random-wide": "UAVDataCollect-v0",
    "random-imperfect": "UAVDataCollect3D-v0",
    "random-city": "UAVDataCollect3D-v0",
}


def cost() -> None:
    """Print the share of the all-zero action's return that is lost to noise with a deviation of 1."""
    for control in ("waypoint", "prices"):
        for scenario in _ENV_IDS:
            for objective in ("rate", "outage"):
                calm, noisy = (_mean_return(scenario, objective, control, deviation) for deviation in (0.0, 1.0))
                print(f"{control}, {scenario}, {objective}: {1 - noisy / calm:.0%}", flush=True)


def _mean_return(scenario: str, objective: str, control: str, deviation: float) -> float:
    """Return the mean return of each row's first episode, under Gaussian actions about zero."""
    envs = gym.make_vec(
        f"uavenv:{_ENV_IDS[scenario]}", _FLIGHTS, scenario=scenario, objective=objective, control=control, hold=_HOLD
    )
    envs.reset(seed=0)
    rng, total, flying = np.random.default_rng(0), 0.0, np.ones(_FLIGHTS, bool)
    while flying.any():
        _, rewards, ended, _, _ = envs.step(rng.normal(0, deviation, envs.action_space.shape))
        total += rewards[flying].sum()
        flying &= ~ended
    return total / _FLIGHTS
