"""The Gymnasium environment."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from .catalogue.source import Scenarios, Source
from .scenario import Scenario
from .simulation.simulator import Simulator, checked
from .simulation.state import Output
from .support import checks

if TYPE_CHECKING:
    from .simulation.viewer import Viewer


class UAVDataCollectEnv(gym.Env[np.ndarray, np.ndarray]):
    """A UAV collects one shared message from K ground nodes that beamform to it.

    ## Actions
    Float32 in [−1, 1]: the velocity (x, y) as a share of top speed, then one power for each node, where −1 is
    silence, 0 spends what is left evenly and 1 spends all of it now. With `control="flight"`, the velocity alone.
    With `control="prices"`, a point to fly toward and a price on each node's power. `control="waypoint"` is the
    easiest to learn: entries in [−10, 10] give a point, a speed, and each node's share of the work that is left.
    Every sequence of actions is a feasible plan: the environment limits speed, turns for the end point when it
    must, and stops a node at its budget.

    ## Observations
    Float32: a header of 9 values (time left, end point, constants of the mission), then 5 for each node (offset x
    and y, gain, budget left, present). `read_observation` unpacks one.

    ## Reward
    The slot's rate, or 1 for a served slot, over the number of slots. The return is the mean rate, or 1 − outage.

    ## End
    `terminated` after the last slot, at the end point. Never truncated.

    ## Arguments
    - `scenario`: anything that `load_scenario` takes; or, for a new scenario at each reset, a list of such, `"random"`,
      or a function from a NumPy generator to a `Scenario`. `reset(options={"scenario": ...})` sets one episode's.
    - `objective`: `"rate"` or `"outage"`.
    - `control`: `"full"`, `"flight"`, `"prices"` or `"waypoint"`.
    - `hold`: the number of slots for which an action stands. A step gets the sum of their rewards, and the last one's
      `info`.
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
    ) -> None:
        if render_mode is not None:
            checks.choice("render_mode", render_mode, ["rgb_array"])
        self.render_mode, self.control = render_mode, control
        self._simulator = self._simulator_class(Source(scenario, max_nodes), objective, control, 1, hold)
        self.hold = self._simulator.hold
        self.action_space = self._simulator.action_space
        self.observation_space = self._simulator.observation_space
        self._action_shape = self._simulator.action_space.shape
        self._out = self._simulator.new_output()  # copying from one is faster than making one for each step
        self._flown: list[dict[str, Any]] = []  # each slot's info, kept only for rendering
        self._viewer: Viewer | None = None

    @property
    def scenario(self) -> Scenario:
        """This episode's scenario, as stated: it holds no true position and no draw."""
        if not self._simulator.scenarios:
            raise ResetNeeded("the scenario is drawn by reset(): call it first")
        return self._simulator.scenarios[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._flown = []
        self._simulator.reset(self.np_random, self._out, None, self._simulator.chosen(options))
        return self._out.observations[0].copy(), self._outcome(self._out)[1]

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        actions, out = checked(action, self._action_shape), self._out
        if self.render_mode:
            reward, info = self._step_and_record(actions)
        else:
            reward, info = self._outcome(self._simulator.step(actions, self.np_random, out))
        return out.observations[0].copy(), reward, self._simulator.slots_left == 0, False, info

    def _step_and_record(self, actions: np.ndarray) -> tuple[float, dict[str, Any]]:
        """Fly a hold one slot at a time, as the picture shows every slot."""
        total = 0.0
        for _ in range(max(min(self.hold, self._simulator.slots_left), 1)):  # after the end, the simulator refuses
            reward, info = self._outcome(self._simulator.step(actions, self.np_random, self._out, slots=1))
            self._flown.append(info)
            total += reward
        return total, self._outcome(self._out)[1]

    def render(self) -> Any:
        """An RGB picture of the nodes, the path so far, the power in use and the budget left."""
        if self.render_mode is None:
            return None
        from .simulation.viewer import Viewer  # matplotlib is slow to import

        if self._viewer is None or self._viewer.scenario is not self.scenario:
            self._viewer = Viewer(self.scenario)
        return self._viewer.frame(self._flown)

    @staticmethod
    def _outcome(out: Output) -> tuple[float, dict[str, Any]]:
        reward, snr, position_m, speed_limited, steered_to_end, budget_limited = out.reports.item()
        return reward, {
            "position_m": position_m.copy(),
            "powers_w": out.powers_w[0].copy(),
            "snr": snr,
            "speed_limited": speed_limited,
            "steered_to_end": steered_to_end,
            "budget_limited": budget_limited,
        }
