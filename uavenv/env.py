"""The Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from .catalogue.source import Scenarios, Source
from .scenario import Scenario
from .simulation.arguments import checked_actions, scenario_option
from .simulation.rows import trace_of_row
from .simulation.simulator import Simulator
from .simulation.stepping.state import REPORT, Output


class UAVDataCollectEnv(gym.Env[np.ndarray, np.ndarray]):
    """A UAV collects one shared message from K ground nodes that beamform to it, or each node's own data in turn.

    ## Actions
    Float32 in [−1, 1]: the velocity (x, y) as a share of top speed, then one power for each node, where −1 is
    silence, 0 spends what is left evenly and 1 spends all of it now. With `control="flight"`, the velocity alone.
    With `control="prices"`, a point to fly toward and a price on each node's power. `control="waypoint"` is the
    easiest to learn: entries in [−10, 10] give a point, a speed, and a price on each node's power.
    Every sequence of actions is a feasible plan: the environment limits speed, turns for the end point when it
    must, and stops a node at its budget.

    With separate data, `full` has a share for each node before the powers, and `prices` and `waypoint` have a point
    and a weight for each node.

    ## Observations
    Float32: a header of 9 values (time left, end point, constants of the mission), then 5 for each node (offset x
    and y, gain, budget left, present). `read_observation` unpacks one. Separate data adds a last value for each
    node: what it has left, or for `min-rate` what it has delivered.

    ## Reward
    The slot's rate, or 1 for a served slot, over the number of slots. The return is the mean rate, or 1 − outage.
    With separate data, it is what the slot adds to the least rate or to the share collected.

    ## End
    `terminated` after the last slot, at the end point. Never truncated.

    ## Arguments
    - `scenario`: anything that `load_scenario` takes; or, for a new scenario at each reset, a list of such, `"random"`,
      or a function from a NumPy generator to a `Scenario`. `reset(options={"scenario": ...})` sets one episode's.
    - `objective`: `"rate"` or `"outage"` for a shared message; `"min-rate"` or `"collected"` for separate data.
    - `control`: `"full"`, `"flight"`, `"prices"` or `"waypoint"`.
    - `hold`: the number of slots for which an action stands. A step gets the sum of their rewards, and the last one's
      `info`.
    - `trace`: whether a step's `info["trace"]` has every slot of the hold, as a dictionary of arrays with a row for
      each. It has the keys of `info`, and `gains`, `energy_left_j` and `flight_energy_j`.
    - `max_nodes`: the number of nodes that the spaces are padded to. A function needs it.
    - `render_mode`: `None` or `"rgb_array"`.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 16}  # noqa: RUF012
    _simulator_class = Simulator

    def __init__(
        self,
        scenario: Scenarios = "paper",
        objective: str = "rate",
        *,
        control: str = "full",
        hold: int = 1,
        max_nodes: int | None = None,
        render_mode: str | None = None,
        trace: bool = False,
    ) -> None:
        simulator = self._simulator_class(Source(scenario, max_nodes), objective, control, 1, hold, render_mode, trace)
        self._simulator = simulator
        self.control, self.hold, self.render_mode = control, simulator.hold, render_mode
        self.action_space, self.observation_space = simulator.action_space, simulator.observation_space
        self._action_shape = simulator.action_space.shape
        self._further_names = list(enumerate(simulator.report.names or ()))[len(REPORT.names or ()) :]
        self._out = simulator.new_output()  # copying from one is faster than making one for each step

    @property
    def scenario(self) -> Scenario:
        """This episode's scenario, as stated: it holds no true position and no draw."""
        return self._simulator.scenario(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin a mission, and return its first observation, and an `info` with the start's position and zeros."""
        super().reset(seed=seed)
        chosen = scenario_option(options)
        out = self._simulator.reset(self.np_random, self._out, None, None if chosen is None else [chosen])
        _, info = self._outcome(out)
        return out.observations[0].copy(), info

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Fly one slot, or `hold` of them."""
        simulator, out = self._simulator, self._out
        simulator.step(checked_actions(action, self._action_shape), self._np_random or self.np_random, out)
        reward, info = self._outcome(out)
        if simulator.trace:
            info["trace"] = trace_of_row(simulator.trace, 0)
        return out.observations[0].copy(), reward, simulator.slots_left == 0, False, info

    def render(self) -> Any:
        """Return an RGB picture of the nodes, the path so far, the budget left, and the power in use or the data."""
        return self._simulator.frame(0)

    def _outcome(self, out: Output) -> tuple[float, dict[str, Any]]:
        """Return the reward and the `info`, which shares no array with `out`."""
        report = out.reports.item()
        info = {  # written out, as a loop over the names would add a sixth to the time of a step
            "snr": report[1],
            "position_m": report[2].copy(),
            "speed_limited": report[3],
            "steered_to_end": report[4],
            "budget_limited": report[5],
        }
        for place, name in self._further_names:
            info[name] = report[place]
        return report[0], self._simulator.traffic.report(info, out.by_node[0].copy())
