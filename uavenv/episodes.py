"""Flying a plan or a policy through the environment, which is how every reported value is obtained."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .env import UAVDataCollectEnv
from .physics.power import power_actions
from .plan import Plan
from .scenario import Scenario
from .support import checks
from .support.storage import StrPath

Policy = Callable[[np.ndarray], Any]
_HAIR = 2e-7  # of top speed: more than rounding a velocity to float32 can lose


def rollout(
    policy: Policy,
    scenario: Scenario | StrPath = "paper",
    objective: str = "rate",
    seed: int = 0,
    *,
    control: str | None = None,
) -> Plan:
    """Fly one episode of `policy` (observation → action) and return the plan as flown.

    The policy is handed observations and nothing else. `control` defaults to the policy's own `control` attribute,
    if it has one, and otherwise to `"full"`.
    """
    if not callable(policy):
        raise ValueError(
            f"policy is {checks.one_line(policy)}: give a function from observation to action, or an agent from "
            "agents.load. To fly a Plan, use replay"
        )
    env = UAVDataCollectEnv(scenario, objective, control=control or str(getattr(policy, "control", "full")))
    return _fly(env, objective, seed, lambda observation, _: policy(observation))


def replay(plan: Plan, seed: int = 0) -> Plan:
    """Fly `plan` through `env.step` and return it as flown. The seed matters only in an imperfect world."""
    if not isinstance(plan, Plan):
        raise ValueError(
            f"plan is {checks.one_line(plan)}: give a Plan, as from planners.plan or Plan.load. To fly a policy, use "
            "rollout"
        )
    scenario = plan.scenario
    budgets = scenario.budgets_w
    energy = np.full(scenario.num_nodes, float(scenario.slots))

    def follow(_: np.ndarray, flown: list[dict[str, Any]]) -> np.ndarray:
        # Each action starts from the state reached, so rounding to float32 does not add up along the flight.
        slot, action = len(flown), np.zeros(2 + scenario.num_nodes, np.float32)
        if flown:
            energy[:] -= flown[-1]["powers_w"] / budgets
        if scenario.reach_m > 0:
            here = flown[-1]["position_m"] if flown else scenario.start_m
            velocity = (plan.positions_m[slot + 1] - here) / scenario.reach_m
            # Near top speed, ask for a hair more: lost distance could not be made up, and the excess is cut off.
            action[:2] = np.clip(velocity * (1 + _HAIR * (velocity @ velocity > 1 - _HAIR)), -1, 1)
        power_actions(plan.powers_w[slot] / budgets, energy, scenario.slots - slot, action[2:])
        return action

    return _fly(UAVDataCollectEnv(scenario, plan.objective), plan.objective, seed, follow)


def _fly(
    env: UAVDataCollectEnv, objective: str, seed: int, decide: Callable[[np.ndarray, list[dict[str, Any]]], Any]
) -> Plan:
    observation, _ = env.reset(seed=checks.whole_number("seed", seed, 0))
    scenario = env.scenario
    flown: list[dict[str, Any]] = []
    for _slot in range(scenario.slots):
        observation, _, _, _, info = env.step(decide(observation, flown))
        flown.append(info)
    positions, powers, snr = (np.array([info[key] for info in flown]) for key in ("position_m", "powers_w", "snr"))
    return Plan(
        scenario, objective, np.vstack([scenario.start_m, positions]), powers[:, : scenario.num_nodes], flown_snr=snr
    )
