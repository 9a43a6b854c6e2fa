"""What the policies for any number of nodes share."""

from typing import Any

from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor
from torch.distributions import Normal


class GaussianPolicy(ActorCriticPolicy):
    """Draws each entry of a decision from a normal distribution, and leaves padding out of its probability.

    Otherwise noise on the entries of absent nodes, which changes nothing, would add to the variance of PPO's updates.
    """

    def _judge(self, observations: Any) -> tuple[Normal, Tensor, Tensor]:
        """Return the decisions' distribution, 1 or 0 for whether each entry counts, and the critic's values (B, 1)."""
        raise NotImplementedError

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        normal, counts, values = self._judge(obs)
        decisions = normal.mean if deterministic else normal.sample()
        return decisions, values, (normal.log_prob(decisions) * counts).sum(dim=1)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        normal, counts, values = self._judge(obs)
        return values, (normal.log_prob(actions) * counts).sum(dim=1), (normal.entropy() * counts).sum(dim=1)

    def predict_values(self, obs: Any) -> Tensor:
        return self._judge(obs)[2]
