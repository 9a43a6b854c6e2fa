"""The map for a CNN, against plain formulas and shapely."""

import copy

import gymnasium as gym
import numpy as np
import pytest
import shapely
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

import uavenv
from tests.support import PAPER, gains_per_watt
from tests.worlds import box

ID, ID_3D = "UAVDataCollect-v0", "UAVDataCollect3D-v0"
ENERGY, GAINS, END, OBSTACLES, ROOFS = range(5)
TOWN = PAPER.replace(
    buildings=[
        box(60, 50, 70, 80, height_m=70, holes_m=[box(75, 70, 40, 40)["outline_m"]]),
        box(120, 60, 60, 40, height_m=20),
        box(125, 135, 50, 30, height_m=38),
    ],
    no_fly_zones=[{"outline_m": [(-30, 70), (40, 95), (0, 105), (-10, 160)]}],
    altitude_range_m=(35, 120),
    slots=12,
)


def span_m(scenario):
    points = np.array([*scenario.nodes_m, scenario.start_m, scenario.end_m])
    return max(np.linalg.norm(points - points.mean(axis=0), axis=1).max(), scenario.altitude_m, scenario.reach_m)


def summed_by_cell(offsets_m, weights, half_m, cells):
    """Points that are off the map are drawn in to its edge."""
    offsets_m = np.atleast_2d(offsets_m)
    x, y = (offsets_m / np.maximum(np.abs(offsets_m).max(axis=1, keepdims=True), half_m)).T
    return np.histogram2d(y, x, cells, [(-1, 1)] * 2, weights=weights)[0]


@pytest.mark.parametrize("name", [ID, ID_3D])
@pytest.mark.parametrize(("cells", "radius"), [(32, 1.5), (7, 0.6)])
def test_nodes_and_end_point_follow_their_formulas(name, cells, radius):
    scenario = uavenv.random_scenario(3, nodes=14).replace(slots=10)
    env = uavenv.MapObservation(gym.make(name, scenario=scenario, max_nodes=16), cells, radius=radius)
    env.reset(), env.action_space.seed(0)
    left, half_m = np.ones(14), radius * span_m(scenario)
    for _ in range(9):  # after the last slot the end point lies on a cell's edge
        observation, *_, info = env.step(0.5 * env.action_space.sample())
        assert observation in env.observation_space
        drawn, offsets = observation["map"], np.array(scenario.nodes_m) - info["position_m"]
        left -= info["powers_w"][:14] / scenario.budgets_w / 10
        amplitudes = np.sqrt(gains_per_watt(scenario, info["position_m"]) * scenario.budgets_w)
        energy, gains = (summed_by_cell(offsets, w, half_m, cells) for w in (left, amplitudes / amplitudes.sum()))
        assert drawn[ENERGY] == pytest.approx(1 - np.exp(-energy), abs=1e-5)
        assert drawn[GAINS] == pytest.approx(gains, abs=1e-5)
        assert np.array_equal(drawn[END], summed_by_cell(scenario.end_m - info["position_m"], None, half_m, cells))
        assert not drawn[OBSTACLES:].any()


@pytest.mark.parametrize("scenario", [TOWN, "random-city"])
def test_obstacles_and_roofs_are_those_at_the_centres_of_the_cells(scenario):
    env = uavenv.MapObservation(gym.make(ID_3D, scenario=scenario, control="flight", hold=2), cells=24)
    env.reset(seed=1)
    scenario = env.unwrapped.scenario
    centres = ((np.arange(24) + 0.5) / 12 - 1) * span_m(scenario)
    for _ in range(5):
        observation, *_, info = env.step(np.array([0.3, 0.1, 1.0]))
        x, y = np.meshgrid(*(info["position_m"][:, None] + centres))
        expected = np.zeros((2, 24, 24))
        for shape in scenario.buildings + scenario.no_fly_zones:
            inside = shapely.contains_xy(shapely.Polygon(shape.outline_m, shape.holes_m), x, y)
            height = getattr(shape, "height_m", 0.0)
            is_obstacle = shape in scenario.no_fly_zones or height >= scenario.altitude_range_m[0]
            expected = np.maximum(expected, [inside * is_obstacle, inside * min(height / info["altitude_m"], 1)])
        assert observation["map"][OBSTACLES:] == pytest.approx(expected, abs=1e-6)
        assert 0 < expected[0].sum() < (expected > 0).any(axis=0).sum()


def test_map_shows_the_stated_positions_whatever_is_drawn():
    stated, displaced = (
        uavenv.MapObservation(gym.make(ID_3D, scenario=TOWN.replace(location_error_m=error))).reset(seed=0)[0]["map"]
        for error in (0, 40)
    )
    assert np.array_equal(np.delete(stated, GAINS, axis=0), np.delete(displaced, GAINS, axis=0))
    assert np.array_equal(stated[GAINS] > 0, displaced[GAINS] > 0)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("batching", ["native", "sync"])
def test_batch_has_the_maps_of_single_environments_across_resets(batching, mode):
    cities = [uavenv.random_scenario(slots, distribution="random-city").replace(slots=slots) for slots in (2, 3, 4)]
    arguments = {"scenario": [*cities, PAPER.replace(slots=3)], "control": "flight"}
    singles = gym.make_vec(ID_3D, 4, "sync", {"autoreset_mode": mode}, [uavenv.MapObservation], **arguments)
    if batching == "native":
        batch = uavenv.MapObservation(gym.make_vec(ID_3D, 4, autoreset_mode=mode, **arguments))
    else:
        batch = uavenv.MapObservation(gym.make_vec(ID_3D, 4, "sync", {"autoreset_mode": mode}, **arguments))
    assert (batch.observation_space, batch.metadata["autoreset_mode"]) == (singles.observation_space, mode)

    def assert_same(ours, theirs):
        assert ours.keys() == theirs.keys()
        assert all(np.allclose(ours[key], theirs[key], atol=1e-6) for key in ours)

    assert_same(*(env.reset(seed=[0, 1, 2, 3])[0] for env in (batch, singles)))
    finals = 0
    for actions in np.random.default_rng(0).uniform(-1, 1, (14, 4, 3)):
        (ours, _, ended, _, info), (theirs, *_, their_info) = batch.step(actions), singles.step(actions)
        assert_same(ours, theirs)
        for row in np.flatnonzero(their_info.get("_final_obs", [])):
            assert_same(info["final_obs"][row], their_info["final_obs"][row])
            finals += 1
        if mode is AutoresetMode.DISABLED and ended.any():
            assert_same(*(env.reset(options={"reset_mask": ended})[0] for env in (batch, singles)))
    assert (finals > 10) == (mode is AutoresetMode.SAME_STEP)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_wrapped_environment_passes_gymnasiums_checks_and_can_be_copied_and_remade():
    env = uavenv.MapObservation(gym.make(ID_3D, scenario="random-city"), cells=8)
    check_env(env, skip_render_check=True)
    drawn = env.reset(seed=0)[0]["map"]
    for other in (copy.deepcopy(env), gym.make(env.spec)):
        assert np.array_equal(other.reset(seed=0)[0]["map"], drawn)


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (lambda: gym.make(ID), {"cells": 1}, "cells is 1"),
        (lambda: gym.make_vec(ID, 2), {"radius": 0}, "radius is 0"),
        (lambda: gym.wrappers.NormalizeObservation(gym.make(ID)), {}, "beneath any wrapper"),
        (lambda: uavenv.MapObservation(gym.make(ID)), {}, "beneath any wrapper"),
        (lambda: gym.make("CartPole-v1"), {}, "this package's environments"),
        (lambda: "paper", {}, "env is 'paper'"),
    ],
)
def test_what_has_no_map_gets_one_line(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        uavenv.MapObservation(make(), **arguments)
