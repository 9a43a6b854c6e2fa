"""Flying a plan or a policy through the environment, which is how every reported value is obtained."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ..catalogue.source import Scenarios
from ..model.kinds import kind_of, kind_of_env
from ..physics.objective import get_objective
from ..physics.power import power_actions
from ..plan import Plan
from ..scenario import DoesNotFit, Scenario
from ..support import checks
from ..worlds.settings import altitudes_of
from .policies import Policy, Recorder, Wrap, begin_episode, environment_for, is_policy

_HAIR = 2e-7  # of top speed: more than rounding a velocity to float32 can lose


def rollout(
    policy: Policy,
    scenario: Scenarios = "paper",
    objective: str = "rate",
    seed: int = 0,
    *,
    control: str | None = None,
    wrap: Wrap | None = None,
) -> Plan:
    """Fly one episode of `policy` and return the plan as flown. The policy is handed observations and nothing else.

    A policy is a function from an observation to an action, or a model with Stable-Baselines3's `predict`. Where it
    has these attributes, observations are padded to its `observation_space`, and `reset()` is called first. `control`
    defaults to its own `control`, or to the one that fits its `action_space`, or to `"full"`.

    `wrap` maps the environment to a wrapped one, as in training. The value is the true one, whatever the rewards.
    """
    if not is_policy(policy):
        raise ValueError(
            f"policy is {checks.one_line(policy)}: give a function from observation to action, a model with predict, "
            "or an agent from agents.load. To fly a Plan, use replay"
        )
    return _fly(*environment_for(policy, scenario, objective, control, wrap), objective, seed, begin_episode(policy))


def rollouts(policy: Policy, flights: Sequence[tuple[Scenario, int]], objective: str, wrap: Wrap | None) -> list[float]:
    """The values of many (scenario, seed), each as `rollout` would give it, for a policy that takes batches.

    Each flight has an environment of its own, as a seed must give every method the same world. NaN is "does not fit".
    """
    values, groups = [math.nan] * len(flights), defaultdict(list)
    width = max((scenario.num_nodes for scenario, _ in flights), default=1)
    for index, (scenario, seed) in enumerate(flights):
        with contextlib.suppress(DoesNotFit):
            env, recorder = environment_for(policy, scenario, objective, None, wrap, width)
            groups[scenario.slots, env.observation_space.shape].append((index, env, recorder, env.reset(seed=seed)[0]))
    for (slots, _), group in groups.items():
        (indices, envs, recorders, observations), act = zip(*group, strict=True), begin_episode(policy)
        while len(recorders[0].flown) < slots:
            observations = tuple(
                env.step(action)[0] for env, action in zip(envs, act(np.array(observations)), strict=True)
            )
        for index, recorder in zip(indices, recorders, strict=True):
            snr, threshold_db = np.array([info["snr"] for info in recorder.flown]), flights[index][0].snr_threshold_db
            values[index] = get_objective(objective).score(snr, 10 ** (threshold_db / 10))
    return values


def replay(plan: Plan, seed: int = 0, *, env: gym.Env | None = None) -> Plan:
    """Fly `plan` through `env.step` and return it as flown. The seed matters only in an imperfect world.

    `env` is an environment of your own, with `control="full"`, such as one that records a video or a data set.
    """
    if not isinstance(plan, Plan):
        raise ValueError(
            f"plan is {checks.one_line(plan)}: give a Plan, as from planners.plan or Plan.load. To fly a policy, use "
            "rollout"
        )
    scenario = plan.scenario
    budgets = scenario.budgets_w
    energy = np.full(scenario.num_nodes, float(scenario.slots))

    recorder = Recorder(kind_of(scenario).environment(scenario, plan.objective) if env is None else env)
    if getattr(recorder.unwrapped, "control", None) != "full" or not (shape := recorder.action_space.shape):
        raise ValueError('env must be one of this package\'s, with control="full" and its actions unchanged')
    axes, climb_m = kind_of_env(recorder).axes, scenario.max_climb_mps * scenario.slot_s

    def follow(_: np.ndarray) -> np.ndarray:
        flown = recorder.flown
        # Each action starts from the state reached, so rounding to float32 does not add up along the flight.
        slot, action = len(flown), np.zeros(shape, np.float32)
        if flown:
            energy[:] -= flown[-1]["powers_w"][: len(budgets)] / budgets
        if scenario.reach_m > 0:
            here = flown[-1]["position_m"] if flown else scenario.start_m
            velocity = (plan.positions_m[slot + 1] - here) / scenario.reach_m
            # Near top speed, ask for a hair more: lost distance could not be made up, and the excess is cut off.
            action[:2] = np.clip(velocity * (1 + _HAIR * (velocity @ velocity > 1 - _HAIR)), -1, 1)
        if axes == 3 and climb_m > 0:
            climb = (plan.altitudes_m[slot + 1] - (flown[-1]["altitude_m"] if flown else plan.altitudes_m[0])) / climb_m
            action[2] = np.clip(climb, -1, 1)
        power_actions(plan.powers_w[slot] / budgets, energy, scenario.slots - slot, action[axes:])
        return action

    return _fly(recorder, recorder, plan.objective, seed, follow, scenario)


def _fly(
    env: gym.Env,
    recorder: Recorder,
    objective: str,
    seed: int,
    act: Callable[[Any], Any],
    wanted: Scenario | None = None,
) -> Plan:
    observation, _ = env.reset(seed=checks.whole_number("seed", seed, 0))
    if wanted and wanted != recorder.get_wrapper_attr("scenario"):  # no sooner: Minari cannot store this option
        observation, _ = env.reset(seed=seed, options={"scenario": wanted})
    scenario, flown, ended = recorder.get_wrapper_attr("scenario"), recorder.flown, False
    while len(flown) < scenario.slots:
        if ended:
            raise ValueError(f"wrap ended the episode after {len(flown)} of {scenario.slots} slots: let it run on")
        observation, _, terminated, truncated, _ = env.step(act(observation))
        ended = terminated or truncated
    positions, powers, snr = (np.array([info[key] for info in flown]) for key in ("position_m", "powers_w", "snr"))
    altitudes = [altitudes_of(scenario)[2], *(info.get("altitude_m", scenario.altitude_m) for info in flown)]
    path, powers = np.vstack([scenario.start_m, positions]), powers[:, : scenario.num_nodes]
    return Plan(scenario, objective, path, powers, altitudes_m=np.array(altitudes), flown_snr=snr)
