"""The learned planner as a Stable-Baselines3 policy, for any number of nodes in either environment.

Flying needs only `best`, and imitation only `plan_with_gradients`. The critic, the noise and the corrections serve PPO,
if that follows.

An output is a decision of `legacy.decisions`. With a memory, the tour to be stored for the next slot follows it.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn
from torch.distributions import Normal

from uavenv.simulation.observation import TIME_LEFT

from ...policies.formats import IN_3D
from ..decisions import FIRST_NODE, LIMIT, POINT
from ..gaussian import GaussianPolicy
from . import place_columns
from .inputs import PLAIN_2D, STORED_TOUR_SIZE, WITH_MEMORY, capacity_of
from .network import ALTITUDE, NODE_ENTRY, NUMPY, TORCH, Backend, ForwardPass, corrections, forward_pass, weight_shapes
from .place_features import NODE_PLACES, UAV_PLACE
from .workspace import TARGET_ALTITUDE, Workspace, first_decisions, new_workspace, tours_to_store

# PPO's noise has one deviation for each sort of entry, which all nodes share. These are their first values, as
# multiples of exp(`log_std_init`).
_LEVEL_NOISE, _MARGIN_NOISE, _NODE_NOISE, _ALTITUDE_NOISE, _SLOWNESS_NOISE = range(5)
_FIRST_DEVIATIONS = (2.0, 3.0, 2.0, 1.5, 1.0)
_NO_NOISE = 1e-9  # for the point and the stored tour, which the planner alone decides

# The deviations of new weights. Heads start small, so that an untrained network hardly moves a stop. The other layers'
# is over the root of their number of inputs, and below 1 so that the residual sums do not grow.
_HEAD_SCALE, _LAYER_SCALE = 0.003, 0.6
_CRITIC_WIDTHS = (128, 64)
_ADAM_BETAS = (0.9, 0.99)  # Below its default, the second follows the size of the gradients sooner, but more noisily.


class RoutePolicy(GaussianPolicy):
    """The network's weights, with what PPO needs around them.

    `kind` is that of the inputs (see `inputs`). `width` is the size of a place's or a stop's state, and `rounds` is how
    many times the stops are moved. More of either gives the network more to learn with, and slows every decision.
    """

    def __init__(self, *args: Any, outage: bool, kind: int, width: int = 48, rounds: int = 2, **kwargs: Any) -> None:
        self._outage, self._kind, self._width, self._rounds = outage, kind, width, rounds
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        """Make the weights and the optimiser. Stable-Baselines3 calls this in place of building its own layers."""
        self._aloft = 0 if self._kind == PLAIN_2D else IN_3D  # entries of an output for the altitude and the slowness
        self._kept = STORED_TOUR_SIZE if self._kind == WITH_MEMORY else 0  # entries after those, for the memory
        self._flight_only = self.action_space.shape == (POINT + self._aloft + self._kept,)
        self.weights = nn.ParameterDict()
        for name, (rows, columns) in weight_shapes(self._width, self._rounds).items():
            self.weights[name] = _first_scale(name, rows) * torch.randn(rows, columns)
        inputs = 2 * (self._width + place_columns.COUNT) + 1  # see `_critic_values`
        first, second = _CRITIC_WIDTHS
        self.critic = nn.Sequential(
            nn.Linear(inputs, first), nn.ReLU(), nn.Linear(first, second), nn.ReLU(), nn.Linear(second, 1)
        )
        self.log_std = nn.Parameter(torch.tensor(_FIRST_DEVIATIONS).log() + self.log_std_init)
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), betas=_ADAM_BETAS, fused=True)
        self._view_weights()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a copied or unpickled policy, whose arrays no longer share memory with its weights."""
        super().__setstate__(state)
        self._view_weights()

    def _view_weights(self) -> None:
        """Give NumPy views of the weights, not copies, so that `best` sees every step of training."""
        self._arrays = {name: weight.detach().numpy() for name, weight in self.weights.items()}

    def best(self, observations: np.ndarray) -> np.ndarray:
        """Return the outputs, with no noise, for a batch of observations with any memory. This runs on NumPy."""
        workspace = self._workspace(observations)
        outputs = forward_pass(NUMPY, self._arrays, self._rounds, workspace)
        return self._decisions(NUMPY, self._arrays, outputs, workspace)

    def plan_with_gradients(self, observations: Tensor) -> tuple[ForwardPass, Workspace]:
        """Run the network on torch. Return its layers' outputs to train on, and the workspace with the tours."""
        workspace = self._workspace(observations.numpy())
        return forward_pass(TORCH, dict(self.weights.items()), self._rounds, workspace), workspace

    def _workspace(self, observations: np.ndarray) -> Workspace:
        observations = np.ascontiguousarray(observations, np.float32)  # The kernels take this type on trust.
        return new_workspace(observations, capacity_of(observations.shape[1], self._kind), self._kind, self._outage)

    def _decisions(self, backend: Backend, weights: Any, outputs: ForwardPass, workspace: Workspace) -> Any:
        """Return the policy's outputs: the tours' first slots, with the network's altitude and its corrections."""
        decisions = backend.from_numpy(first_decisions(workspace))
        after_nodes = FIRST_NODE + workspace.capacity
        if backend is TORCH or weights["correction_head"].any():  # In flight, a head of zeros is not worth applying.
            changes = corrections(backend, weights, outputs, workspace)
            nodes = workspace.prices.shape[1]
            decisions[:, POINT:FIRST_NODE] += changes[:, UAV_PLACE, :ALTITUDE]
            decisions[:, FIRST_NODE : FIRST_NODE + nodes] += changes[:, NODE_PLACES:, NODE_ENTRY]
            decisions[:, after_nodes:] += changes[:, UAV_PLACE, ALTITUDE : ALTITUDE + self._aloft]
        if self._aloft:
            altitudes = outputs.choices[-1][:, UAV_PLACE, TARGET_ALTITUDE]
            decisions[:, after_nodes] += backend.from_numpy(backend.to_numpy(altitudes))
        if self._flight_only:
            decisions = backend.join(decisions[:, :POINT], decisions[:, after_nodes:])
        if self._kept:
            decisions = backend.join(decisions, backend.from_numpy(tours_to_store(workspace)))
        return decisions

    def _judge(self, observations: Any) -> tuple[Normal, Tensor, Tensor]:
        """Return the outputs' distribution, which of their entries count in its probability, and the critic's values.

        The tours are planned with no gradient, so PPO trains only the corrections, the noise and the critic.
        """
        with torch.no_grad():
            outputs, workspace = self.plan_with_gradients(observations)
        mean = self._decisions(TORCH, self.weights, outputs, workspace)
        present = torch.from_numpy(workspace.prices > 0)  # (B, K) Padding has no price.

        noises = []  # for each entry between the point and the stored tour
        if not self._flight_only:
            noises += [_LEVEL_NOISE, _MARGIN_NOISE] + [_NODE_NOISE] * workspace.capacity
        if self._aloft:
            noises += [_ALTITUDE_NOISE, _SLOWNESS_NOISE]
        deviations = nn.functional.pad(self.log_std[noises].exp(), (POINT, self._kept), value=_NO_NOISE)

        counted = torch.zeros_like(mean)
        counted[:, POINT : POINT + len(noises)] = 1
        if not self._flight_only:
            padding = workspace.capacity - present.shape[1]
            counted[:, FIRST_NODE : FIRST_NODE + workspace.capacity] = nn.functional.pad(present, (0, padding))
        distribution = Normal(mean.clamp(-LIMIT, LIMIT), deviations, validate_args=False)
        return distribution, counted, self._critic_values(outputs, workspace, present)

    def _critic_values(self, outputs: ForwardPass, workspace: Workspace, present: Tensor) -> Tensor:
        """Estimate the returns (B, 1) from the UAV's place, the mean node, and what the tour says is left to earn."""
        places = torch.cat([outputs.place_states, torch.from_numpy(workspace.place_features)], dim=2)
        mean_node = (places[:, NODE_PLACES:] * present[..., None]).sum(dim=1) / present.sum(dim=1, keepdim=True)
        to_earn = torch.from_numpy(workspace.values * workspace.observations[:, TIME_LEFT]).float()
        return self.critic(torch.cat([places[:, UAV_PLACE], mean_node, to_earn[:, None]], dim=1))

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]


def _first_scale(name: str, inputs: int) -> float:
    """Return the deviation of a new weight matrix. The corrections start at zero, so that they change nothing."""
    if name == "correction_head":
        return 0.0
    return _HEAD_SCALE if name.endswith("head") else _LAYER_SCALE * inputs**-0.5
