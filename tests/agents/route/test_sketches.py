"""The route policy's fixed layers, against the planners and against finite differences."""

import copy

import numpy as np
import pytest

import uavenv
from tests.support import OBJECTIVES, PAPER
from tests.worlds import box
from uavenv import planners
from uavenv.agents.route import board as fixed
from uavenv.agents.route.memory import Memory
from uavenv.agents.route.outlook import AMONG_BUILDINGS, FLAT, STOPS, width_of
from uavenv.agents.route.stop_features import CLIMB, MOVES, STRETCH
from uavenv.physics.prices import RATE_GOAL, dual, soft_outage

OVER_ONE_NODE = PAPER.replace(nodes_m=[(100, 100)])


def drawn(percepts, kind=FLAT, outage=False, logits=None):
    board = fixed.lay_out(percepts, width_of(percepts.shape[1], kind), kind, outage)
    logits = np.zeros((*board.places.shape[:2], 3), np.float32) if logits is None else logits
    for last in (False, True):
        fixed.sketch(board, logits, last)
    return board


def first(scenario):
    return uavenv.UAVDataCollectEnv(scenario).reset()[0][None]


@pytest.mark.parametrize("goal", [RATE_GOAL, soft_outage(3.0, 0.1)])
def test_a_long_slot_counts_as_several(goal):
    gains, prices, repeats = np.random.default_rng(0).random((3, 4)), np.array([0.2, 0.3, 0.4]), np.array([1, 3, 0, 2])
    lasting = goal._replace(chosen=repeats / repeats.mean())
    assert dual(gains, lasting, prices)[0] == pytest.approx(dual(gains.repeat(repeats, axis=1), goal, prices)[0])


def test_a_sketch_over_one_node_is_worth_what_flying_it_gives():
    board = drawn(first(OVER_ONE_NODE))
    assert board.values[0] / np.log(2) == pytest.approx(
        planners.plan(OVER_ONE_NODE, "rate", "fly-hover-fly").value, abs=0.03
    )


@pytest.mark.parametrize("distribution", ["random", "random-wide"])
def test_any_choices_and_moves_leave_a_sketch_that_can_be_flown(distribution):
    env, rng = uavenv.UAVDataCollectVectorEnv(32, distribution), np.random.default_rng(0)
    observations = env.reset(seed=0)[0]
    board = drawn(observations, logits=5 * rng.standard_normal((32, 34, 3), np.float32))
    fixed.adjust(board, rng.uniform(-2, 2, (32, STOPS, MOVES)).astype(np.float32), True)
    seen, points = uavenv.read_observation(observations), board.sketches[:, :2]
    assert np.all(np.linalg.norm(np.diff(points), axis=1).sum(axis=1) <= 1.001 * seen.reach * seen.slots_left)
    assert points[..., -1] == pytest.approx(seen.end, abs=1e-4)
    assert board.sketches[:, 2].sum(axis=1) == pytest.approx(1)
    assert np.isfinite(board.stops).all()


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("move", [CLIMB, STRETCH])
def test_the_gradients_that_train_the_moves_are_those_of_the_value(objective, move):
    board = drawn(first(PAPER.replace(duration_s=40)), outage=objective == "outage")
    change = np.zeros((1, STOPS, MOVES), np.float32)
    change[0, board.sketches[0, 2, 1:-1].argmax(), move] = 0.1
    less, same, more = (copy.deepcopy(board) for _ in range(3))
    for own, sign in ((less, -1), (same, 0), (more, 1)):
        fixed.adjust(own, sign * change, True)
    assert (same.gradients * change).sum() == pytest.approx((more.values - less.values)[0] / 2, rel=0.15)


def hovering(scenario, slots):
    """The percepts of a UAV that stays where it starts, and keeps its first sketch."""
    env, memory = uavenv.UAVDataCollect3DEnv(scenario, control="flight"), Memory(AMONG_BUILDINGS)
    percepts = [memory.perceive(env.reset()[0][None])]
    memory.keep(fixed.kept_sketches(drawn(percepts[0], AMONG_BUILDINGS)))
    return percepts + [memory.perceive(env.step(np.zeros(3, np.float32))[0][None]) for _ in range(slots)]


def test_a_blocked_link_lowers_the_gain_expected_beyond_it():
    def gain_at_the_end(building):
        scenario = uavenv.Scenario(nodes_m=[(60, 0)], end_m=(-30, 0), buildings=[building | {"height_m": 40}])
        return drawn(hovering(scenario, 0)[0], AMONG_BUILDINGS).gains[0, 0, 1]

    assert gain_at_the_end(box(40, -10, 10, 20)) < 0.1 * gain_at_the_end(box(40, 50, 10, 20))


def test_a_kept_sketch_comes_back_with_less_of_its_first_wait():
    scenario = uavenv.Scenario(
        nodes_m=[(0, 0), (150, 0)], end_m=(150, 50), buildings=[box(40, 80, 10, 20) | {"height_m": 9}]
    )
    percepts = hovering(scenario, 8)
    before, after = (drawn(percepts[slot], AMONG_BUILDINGS) for slot in (0, 8))
    fixed.take_up_kept(after)
    old, new = (board.sketches[0][:, board.sketches[0, 2] > 0.01] for board in (before, after))
    assert new[:2] == pytest.approx(old[:2], abs=1e-4)
    spare = scenario.slots - 200 / scenario.reach_m
    assert new[2, 0] == pytest.approx((old[2, 0] * spare - 8) / (spare - 8), abs=1e-3)
