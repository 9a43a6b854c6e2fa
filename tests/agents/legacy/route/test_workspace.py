"""The route policy's fixed layers, against the planners and against finite differences."""

import copy

import numpy as np
import pytest

import uavenv
from tests.support import OBJECTIVES, PAPER, RATE_GOAL
from tests.worlds import box
from uavenv import planners
from uavenv.agents.legacy.route.inputs import PLAIN_2D, WITH_MEMORY, capacity_of
from uavenv.agents.legacy.route.memory import RouteMemory
from uavenv.agents.legacy.route.moves import CLIMB, GROW, MOVES
from uavenv.agents.legacy.route.place_features import END_PLACE
from uavenv.agents.legacy.route.tour import SHARE, STOPS, X, Y
from uavenv.agents.legacy.route.workspace import (
    CHOICES,
    build_tours,
    move_stops,
    new_workspace,
    resume_stored_tours,
    tours_to_store,
)
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.outage.reward import Served

OVER_ONE_NODE = PAPER.replace(nodes_m=[(100, 100)])


def with_tours(observations, kind=PLAIN_2D, outage=False, choices=None):
    """Return a workspace with its tours built. By default they visit every node, and wait as long at each."""
    workspace = new_workspace(observations, capacity_of(observations.shape[1], kind), kind, outage)
    if choices is None:
        choices = np.zeros((*workspace.place_features.shape[:2], CHOICES), np.float32)
    for is_final in (False, True):
        build_tours(workspace, choices, is_final)
    return workspace


def first_observation(scenario):
    return uavenv.UAVDataCollectEnv(scenario).reset()[0][None]


@pytest.mark.parametrize("goal", [RATE_GOAL, MeanReward(Served(3.0, 0.1))])
def test_a_long_slot_counts_as_several(goal):
    gains, prices = np.random.default_rng(0).random((3, 4)), np.array([0.2, 0.3, 0.4])
    repeats = np.array([1, 3, 0, 2])
    lasting = goal._replace(durations=repeats / repeats.mean())
    assert lasting.dual(gains, prices)[0] == pytest.approx(goal.dual(gains.repeat(repeats, axis=1), prices)[0])


def test_a_tour_over_one_node_is_worth_what_flying_it_gives():
    nats = with_tours(first_observation(OVER_ONE_NODE)).values[0]
    assert nats / np.log(2) == pytest.approx(planners.plan(OVER_ONE_NODE, "rate", "fly-hover-fly").value, abs=0.03)


@pytest.mark.parametrize("distribution", ["random", "random-wide"])
def test_any_choices_and_moves_leave_a_tour_that_can_be_flown(distribution):
    rng = np.random.default_rng(0)
    observations = uavenv.UAVDataCollectVectorEnv(32, distribution).reset(seed=0)[0]
    workspace = with_tours(observations, choices=5 * rng.standard_normal((32, 34, CHOICES), np.float32))
    move_stops(workspace, rng.uniform(-2, 2, (32, STOPS, MOVES)).astype(np.float32), True)
    seen, points = uavenv.read_observation(observations), workspace.tours[:, [X, Y]]
    assert np.all(np.linalg.norm(np.diff(points), axis=1).sum(axis=1) <= 1.001 * seen.reach * seen.slots_left)
    assert points[..., -1] == pytest.approx(seen.end, abs=1e-4)
    assert workspace.tours[:, SHARE].sum(axis=1) == pytest.approx(1)
    assert np.isfinite(workspace.stop_features).all()


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("move", [CLIMB, GROW])
def test_the_gradients_that_train_the_moves_are_those_of_the_value(objective, move):
    workspace = with_tours(first_observation(PAPER.replace(duration_s=40)), outage=objective == "outage")
    longest_wait = workspace.tours[0, SHARE, 1:-1].argmax()
    amounts = np.zeros((1, STOPS, MOVES), np.float32)
    amounts[0, longest_wait, move] = 0.1
    less, same, more = (copy.deepcopy(workspace) for _ in range(3))
    for moved, sign in ((less, -1), (same, 0), (more, 1)):
        move_stops(moved, sign * amounts, True)
    assert (same.gradients * amounts).sum() == pytest.approx((more.values - less.values)[0] / 2, rel=0.15)


def hovering(scenario, slots):
    """Return the observations, with memory, of a UAV that stays where it starts and stores only its first tour."""
    env, memory = uavenv.UAVDataCollect3DEnv(scenario, control="flight"), RouteMemory()
    first = memory.perceive(env.reset()[0][None])
    memory.keep(tours_to_store(with_tours(first, WITH_MEMORY)))
    return [first] + [memory.perceive(env.step(np.zeros(3, np.float32))[0][None]) for _ in range(slots)]


def test_a_blocked_link_lowers_the_gain_expected_beyond_it():
    def gain_at_the_end(building):
        scenario = uavenv.Scenario(nodes_m=[(60, 0)], end_m=(-30, 0), buildings=[building | {"height_m": 40}])
        return with_tours(hovering(scenario, 0)[0], WITH_MEMORY).gains[0, 0, END_PLACE]

    assert gain_at_the_end(box(40, -10, 10, 20)) < 0.1 * gain_at_the_end(box(40, 50, 10, 20))


def test_a_stored_tour_comes_back_with_less_of_its_first_wait():
    def stops_with_waits(workspace):
        tour = workspace.tours[0]
        return tour[:, tour[SHARE] > 0.01]

    scenario = uavenv.Scenario(
        nodes_m=[(0, 0), (150, 0)], end_m=(150, 50), buildings=[box(40, 80, 10, 20) | {"height_m": 9}]
    )
    observations = hovering(scenario, 8)
    before, after = with_tours(observations[0], WITH_MEMORY), with_tours(observations[8], WITH_MEMORY)
    resume_stored_tours(after)
    old, new = stops_with_waits(before), stops_with_waits(after)
    assert new[[X, Y]] == pytest.approx(old[[X, Y]], abs=1e-4)
    spare_slots = scenario.slots - 200 / scenario.reach_m
    assert new[SHARE, 0] == pytest.approx((old[SHARE, 0] * spare_slots - 8) / (spare_slots - 8), abs=1e-3)
