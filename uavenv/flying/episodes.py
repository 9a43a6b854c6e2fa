"""Flying a plan or a policy through the environment, which is how every reported value is obtained."""

import contextlib
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..catalogue.source import Scenarios
from ..model.kinds import kind_of_env, kind_that_flies
from ..model.reception import Flight, flights_of
from ..physics.power import power_actions
from ..plan import Plan
from ..scenario import DoesNotFit, Scenario
from ..simulation.rows import merged
from ..simulation.stepping.separate_data import share_entries
from ..support import checks
from .environments import Recorder, environment_for, is_shared, warn_of_running_statistics
from .fleet_policy import FleetPolicy
from .flown import Flown
from .policies import PolicyLike, Setup, Wrap, begin_episode, is_policy, setup_of

_SPEED_MARGIN = 2e-7  # of top speed: more than rounding a velocity to float32 can lose


class _InBatch(NamedTuple):
    """One flight of a batch, just reset."""

    place: int  # in the list of flights
    env: gym.Env
    recorder: Recorder
    first_observation: Any


def rollout(
    policy: PolicyLike,
    scenario: Scenarios = "paper",
    objective: str = "rate",
    seed: int = 0,
    *,
    control: str | None = None,
    wrap: Wrap | None = None,
) -> Plan:
    """Fly one episode of `policy` and return the plan as flown. The policy is handed observations and nothing else.

    A policy is a function from an observation to an action, a model with Stable-Baselines3's `predict`, or a `Policy`
    that says how either flies. Where it has these attributes, observations are padded to its `observation_space`, each
    action stands for `hold` slots, and `reset()` is called first. `control` defaults to its own `control`, or to the
    one that fits its `action_space`, or to `"full"`. A model that carries its training environment gets that one's
    control and hold, and its `VecNormalize` and `VecFrameStack`, whose statistics stay as they are.

    For a fleet, an observation and an action have a row for each UAV. A policy whose spaces are those of one row is
    shared by all the UAVs, and is handed their rows as a batch. A PettingZoo policy, from a dictionary of
    observations to one of actions, is flown too.

    `wrap` maps the environment to a wrapped one, as in training. The value is the true one, whatever the rewards.
    If a wrapper ends the mission early, the UAV flies home with the nodes silent, and the plan has `ended_after`.
    """
    if not is_policy(policy):
        raise ValueError(
            f"policy is {checks.one_line(policy)}: give a function from observation to action, a model with predict, "
            "or an agent from agents.load. To fly a Plan, use replay"
        )
    setup = setup_of(policy, control, wrap)
    return fly_policy(setup, begin_episode(setup), scenario, objective, seed)


def fly_policy(setup: Setup, act: Callable[[Any], Any], scenario: Scenarios, objective: str, seed: int) -> Plan:
    """Fly one episode in the environment that `setup` describes, with the actions that `act` chooses."""
    env, recorder = environment_for(setup, scenario, objective)
    warn_of_running_statistics(env)
    if kind_of_env(recorder).has_uav_axis and setup.action_space is None:
        act = FleetPolicy(setup, act, recorder.action_space)
    steps = 0

    def counting(observation: Any) -> Any:
        nonlocal steps
        steps += 1
        return act(observation)

    plan = _fly(env, recorder, objective, seed, counting)
    in_training = setup.training.episode_steps
    if setup.hold is None and in_training and in_training <= math.ceil(steps / 2) < steps:
        warnings.warn(
            f"the model's episodes had {in_training} steps in training, and have {steps} here: if it was trained with "
            "held actions, pass uavenv.Policy(model, hold=...), and if not, hold=1",
            RuntimeWarning,
            stacklevel=2,
        )
    return plan


def rollouts(setup: Setup, flights: Sequence[tuple[Scenario, int]], objective: str) -> list[Flown | None]:
    """Fly each (scenario, seed) as `rollout` would, for a policy that takes batches. `None` is "does not fit".

    Each flight has an environment of its own, as a seed must give every method the same world.
    """
    most_nodes = max((scenario.num_nodes for scenario, _ in flights), default=1)
    batches = defaultdict(list)  # flights that are equally long, and whose observations stack
    for place, (scenario, seed) in enumerate(flights):
        with contextlib.suppress(DoesNotFit):
            env, recorder = environment_for(setup, scenario, objective, most_nodes)
            observation, _ = env.reset(seed=seed)
            size = gym.spaces.flatdim(env.observation_space)
            batches[scenario.slots, scenario.num_uavs, size].append(_InBatch(place, env, recorder, observation))
    flown: list[Flown | None] = [None] * len(flights)
    for (slots, _, _), batch in batches.items():
        act = begin_episode(setup, batched=True)
        _fly_together(batch, slots, partial(_for_each_uav, act, len(batch)) if is_shared(setup, batch[0].env) else act)
        for flight in batch:
            scenario, _ = flights[flight.place]
            flown[flight.place] = Flown(scenario, objective, flight.recorder.flown)
    return flown


def _fly_together(batch: list[_InBatch], slots: int, act: Callable[[Any], Any]) -> None:
    """Step every flight to its end, with one call to the policy for all of them at each step."""
    observations, flying = [flight.first_observation for flight in batch], [True] * len(batch)
    while any(flying):
        actions = act(_stacked(observations))
        for row, (flight, action) in enumerate(zip(batch, actions, strict=True)):
            if flying[row]:
                observations[row], _, terminated, truncated, _ = flight.env.step(action)
                flying[row] = not (terminated or truncated) and len(flight.recorder.flown) < slots


def _for_each_uav(act: Callable[[Any], Any], fleets: int, observations: Any) -> np.ndarray:
    """Return the actions of a batch of fleets, from a policy that takes a batch of single UAVs' rows."""
    actions = np.asarray(act(merged(observations)))
    return actions.reshape(fleets, -1, *actions.shape[1:])


def _stacked(observations: list[Any]) -> Any:
    """Return one batch of these observations: an array, or a dictionary of arrays."""
    if isinstance(observations[0], dict):
        return {key: np.array([observation[key] for observation in observations]) for key in observations[0]}
    return np.array(observations)


def replay(plan: Plan, seed: int = 0, *, env: gym.Env | None = None) -> Plan:
    """Fly `plan` through `env.step` and return it as flown. The seed matters only in an imperfect world.

    `env` is an environment of your own, with `control="full"`, such as one that records a video or a data set.
    """
    if not isinstance(plan, Plan):
        raise ValueError(
            f"plan is {checks.one_line(plan)}: give a Plan, as from planners.plan or Plan.load. To fly a policy, use "
            "rollout"
        )
    kind = kind_that_flies(plan.scenario, plan.objective)
    recorder = Recorder(kind.environment(plan.scenario, plan.objective) if env is None else env)
    if getattr(recorder.unwrapped, "control", None) != "full" or not recorder.action_space.shape:
        raise ValueError('env must be one of this package\'s, with control="full" and its actions unchanged')
    return _fly(recorder, recorder, plan.objective, seed, _follower(plan, recorder), plan.scenario)


def _follower(plan: Plan, recorder: Recorder) -> Callable[[Any], np.ndarray]:
    """Return the policy that follows a plan for one episode.

    Each action starts from the state reached, so rounding to float32 does not add up along the flight.
    """
    scenario = plan.scenario
    flights = flights_of(scenario, plan.positions_m, plan.altitudes_m)
    budgets_w = scenario.budgets_w
    energy_left = np.full(scenario.num_nodes, float(scenario.slots))  # in slots at the budget's power
    axes = kind_of_env(recorder).axes
    shape = recorder.action_space.shape or ()
    width = (shape[-1] - axes) // (1 if plan.shares is None else 2)  # the nodes, with any padding
    positions_m = np.array([flight.scenario.start_m for flight in flights])
    altitudes_m = np.array([flight.altitudes_m[0] for flight in flights])

    def follow(_: Any) -> np.ndarray:
        slot = len(recorder.flown)
        if slot:
            info = recorder.flown[-1]
            energy_left[:] -= info["powers_w"][: scenario.num_nodes] / budgets_w
            positions_m[:], altitudes_m[:] = info["position_m"], info.get("altitude_m", scenario.altitude_m)
        rows = np.zeros((len(flights), shape[-1]), np.float32)
        for uav, flight in enumerate(flights):
            rows[uav, :axes] = _velocity_to_follow(flight, slot, positions_m[uav], altitudes_m[uav])[:axes]
        first_power = rows.shape[1] - width
        power_actions(plan.powers_w[slot] / budgets_w, energy_left, scenario.slots - slot, rows[0, first_power:])
        rows[1:, first_power:] = rows[0, first_power:]  # the nodes take the mean
        if plan.shares is not None:
            rows[:, axes : axes + scenario.num_nodes] = share_entries(plan.shares[..., slot, :])
        return rows.reshape(shape)

    return follow


def _velocity_to_follow(flight: Flight, slot: int, position_m: np.ndarray, altitude_m: float) -> list[float]:
    """Return the velocity (x, y, climb), in shares of its limits, that takes a UAV to where its slot should end."""
    scenario = flight.scenario
    x = y = climb = 0.0
    if scenario.reach_m > 0:
        x, y = ((flight.positions_m[slot + 1] - position_m) / scenario.reach_m).tolist()
        if x * x + y * y > 1 - _SPEED_MARGIN:
            # Near top speed, ask for a little more: lost distance could not be made up, and the excess is cut off.
            x, y = x * (1 + _SPEED_MARGIN), y * (1 + _SPEED_MARGIN)
    if scenario.max_climb_mps > 0:
        climb = (flight.altitudes_m[slot + 1] - altitude_m) / (scenario.max_climb_mps * scenario.slot_s)
    return [min(max(share, -1.0), 1.0) for share in (x, y, climb)]


def _fly(
    env: gym.Env,
    recorder: Recorder,
    objective: str,
    seed: int,
    act: Callable[[Any], Any],
    wanted: Scenario | None = None,
) -> Plan:
    """Fly one episode of `env`, on the `wanted` scenario if one is given, and return what `recorder` saw."""
    observation, _ = env.reset(seed=checks.whole_number("seed", seed, 0))
    if wanted and wanted != recorder.get_wrapper_attr("scenario"):  # no sooner: Minari cannot store this option
        observation, _ = env.reset(seed=seed, options={"scenario": wanted})
    scenario = recorder.get_wrapper_attr("scenario")
    ended = False
    while not ended and len(recorder.flown) < scenario.slots:
        observation, _, terminated, truncated, _ = env.step(act(observation))
        ended = terminated or truncated
    if not recorder.flown:
        raise ValueError("wrap ended the episode before any slot was flown: let it step the environment")
    return Flown(scenario, objective, recorder.flown).plan()
