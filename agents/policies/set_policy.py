"""A Stable-Baselines3 policy for any number of nodes, in any order."""

from collections.abc import Callable
from typing import Any, NoReturn

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from uavenv.physics.objective import get_objective, is_separate
from uavenv.simulation import observation as o
from uavenv.support import checks

from .set_actions import FIRST_NOISE, Actions, actions_of
from .set_features import SURPLUS, WIDE_SURPLUS, node_counts, tails_of
from .set_inputs import BORROW, Parts, describe, layout_of
from .set_network import SetNetwork
from .task import checked_objective

_GROUP_SIZE = 160  # observations with like numbers of nodes: smaller groups waste less on padding, and more on calls
_FEW_NODES = 16  # up to which the calls cost more than the padding


class SetPolicy(ActorCriticPolicy):
    """A policy for PPO or A2C that takes any number and order of nodes: `PPO(agents.SetPolicy, env)`.

    The environment is any of this package's, with `control="waypoint"` or `"prices"`, and with its observations and
    actions unchanged. The policy chooses a place to fly toward, and each node's price or weight. docs/training.md says
    which of its parts are closed formulas, and gives settings for PPO.

    For a fleet, give it `agents.make_vec_env`: all the UAVs share the policy, whose weights suit any number of them.

    Its `policy_kwargs` are:
    - `width`: the size of the state that it keeps for each node.
    - `objective`: by default, the environment's, which its action space carries.
    - `log_std_init`: ln of a factor on its first noise. At 0 that noise is already small.
    """

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        *,
        width: int = 32,
        objective: str | None = None,
        **kwargs: Any,
    ) -> None:
        self._layout, self._control = layout_of(observation_space, action_space)
        self._width = checks.whole_number("width", width, 1)
        self._objective = get_objective(checked_objective(objective or getattr(action_space, "objective", "rate")))
        if is_separate(self._objective.name) != self._layout.takes_turns:
            raise ValueError(f"objective is {self._objective.name!r}, and the environment's spaces are not of that")
        if kwargs.get("use_sde") or kwargs.get("net_arch"):
            raise ValueError("SetPolicy has noise and layers of its own: leave out use_sde and net_arch, or set width")
        super().__init__(observation_space, action_space, lr_schedule, **kwargs)

    @property
    def actor(self) -> NoReturn:
        """Refuse SAC and TD3, which ask for this as soon as they have made their policy."""
        raise ValueError(f"SetPolicy is for PPO and A2C. With SAC, TD3 or DQN, {BORROW}")

    def _build(self, lr_schedule: Schedule) -> None:
        """Make the layers, the deviations of the noise and the optimiser. Stable-Baselines3 calls this."""
        self.network = SetNetwork(self._width, self._objective, self._layout)
        self.log_std = nn.Parameter(torch.tensor(FIRST_NOISE).log() + self.log_std_init)
        settings: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickled policy. One of an earlier release gets its layers as they are arranged now."""
        super().__setstate__(state)
        if vars(self).pop("_spaces", None):
            self._layout, self._control = layout_of(self.observation_space, self.action_space)
            with torch.random.fork_rng(devices=[]):
                earlier, self.network = self.network, SetNetwork(self._width, self._objective, self._layout)
            self.network.load_state_dict(earlier.state_dict(keep_vars=True), assign=True)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        ours = {"width": self._width, "objective": self._objective.name, "net_arch": None}
        return super()._get_constructor_parameters() | ours

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        """Return the actions, the critic's values and the actions' log-densities."""

        def choose(rows: Tensor) -> tuple[Tensor, ...]:
            distribution, values = self._distribution_and_values(obs[rows])
            actions = distribution.mode() if deterministic else distribution.sample()
            return actions, values, distribution.log_prob(actions)

        actions, values, log_densities = self._in_groups(choose, obs)
        return actions, values, log_densities

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the critic's values, the log-densities of these actions, and the entropy of the choice of place."""

        def evaluate(rows: Tensor) -> tuple[Tensor, ...]:
            distribution, values = self._distribution_and_values(obs[rows])
            return values, distribution.log_prob(actions[rows]), distribution.entropy()

        values, log_densities, entropy = self._in_groups(evaluate, obs)
        return values, log_densities, entropy

    def predict_values(self, obs: Any) -> Tensor:
        """Return the critic's values."""
        return self._distribution_and_values(obs)[1]

    def get_distribution(self, obs: Any) -> Any:
        """Return the distribution over actions, which has `mode`, `sample`, `log_prob` and `entropy`."""
        return self._distribution_and_values(obs)[0]

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        distribution = self._distribution_and_values(observation)[0]
        return distribution.mode() if deterministic else distribution.sample()

    def _distribution_and_values(self, observations: Tensor) -> tuple[Actions, Tensor]:
        """Return the distribution over actions, and the critic's values (B, 1)."""
        parts = self._parts(observations)
        seen = observations[:, : parts.seen.shape[1]].float()
        places, team, backlog = map(self._as_tensors, describe(parts, self._objective))
        if not self._objective.counts_slots:  # the SNR threshold has nothing to do with a rate, so hide it
            places.mission[:, [SURPLUS, WIDE_SURPLUS]] = 0.0
        outputs = self.network(seen, places, team, backlog)
        tails = torch.as_tensor(tails_of(parts.seen, parts.capacity), device=self.device)
        distribution = actions_of(self._layout, self._control, seen, tails, places, outputs, self.log_std.exp())
        return distribution, (seen[:, o.TIME_LEFT] * outputs.mean_reward)[:, None]

    def _parts(self, observations: Tensor) -> Parts:
        return self._layout.parts(observations.detach().float().cpu().numpy())

    def _as_tensors(self, arrays: Any) -> Any:
        """Return a named tuple of arrays as one of tensors, and `None` as it is."""
        return arrays and type(arrays)(*(torch.as_tensor(array, device=self.device) for array in arrays))

    def _in_groups(self, job: Callable[[Tensor], tuple[Tensor, ...]], observations: Tensor) -> list[Tensor]:
        """Do a `job` on groups of rows with like numbers of nodes, and return its results in the rows' own order."""
        parts = self._parts(observations)
        order = torch.as_tensor(node_counts(parts.seen, parts.capacity)).argsort(stable=True)
        groups = order.chunk(max(len(order) // _GROUP_SIZE, 1) if parts.capacity > _FEW_NODES else 1)
        results = [job(rows) for rows in groups]
        back = order.argsort()
        return [torch.cat(by_group)[back] for by_group in zip(*results, strict=True)]
