"""The way to a fleet's PettingZoo environment. PettingZoo is an extra, so it is imported only when one is made."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import gymnasium as gym

from .catalogue.source import Scenarios
from .env_fleet import UAVDataCollectFleetEnv
from .support import checks

if TYPE_CHECKING:
    from .env_parallel import FleetParallelEnv


def parallel_env(
    scenario: Scenarios = "paper-fleet",
    objective: str = "rate",
    *,
    control: str = "full",
    hold: int = 1,
    max_nodes: int | None = None,
    render_mode: str | None = None,
    wrap: Callable[[gym.Env], gym.Env] | None = None,
    trace: bool = False,
) -> "FleetParallelEnv":
    """Return `UAVDataCollectFleet-v0` as a PettingZoo `ParallelEnv`. This needs the extra `fleet`.

    The agents are `"uav_0"`, `"uav_1"` and so on. Each has its UAV's row of the observation, the action and `info`, and
    gets the fleet's reward. `state()` is all the rows, one after another.

    The arguments are those of `gym.make`. `wrap` maps the Gymnasium environment to a wrapped one that still has a row
    for each UAV, as `DiscreteHeadings` and `MapObservation` do.
    """
    try:
        from .env_parallel import FleetParallelEnv
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            'parallel_env needs the extra "fleet": in the uavenv checkout, run pip install ".[fleet]"', name=error.name
        ) from error

    if wrap is not None and not callable(wrap):
        raise ValueError(f"wrap is {checks.one_line(wrap)}: give a function from an environment to a wrapped one")
    env: gym.Env = UAVDataCollectFleetEnv(
        scenario, objective, control=control, hold=hold, max_nodes=max_nodes, render_mode=render_mode, trace=trace
    )
    if wrap is not None:
        env = wrap(env)
    if not isinstance(env, gym.Env):
        raise ValueError(f"wrap returned {checks.one_line(env)}: return the wrapped environment")
    return FleetParallelEnv(env)
