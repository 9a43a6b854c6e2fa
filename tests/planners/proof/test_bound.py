import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.planners.proof.families_of_paths import narrowest_limits
from tests.support import IMPERFECT, OBJECTIVES, PAPER, RATE_GOAL, gains_per_watt, merit, scenarios
from tests.uavenv.support.test_compiling import run
from uavenv import planners
from uavenv.model.units import normalise
from uavenv.planners.proof import relaxed as relaxed_module
from uavenv.planners.proof.lattice.grid import Resolution, blocks, make_lattice
from uavenv.planners.proof.lattice.lattice_paths import best_path
from uavenv.planners.proof.values.valuation import LevelValuation, distances_to_reach


@pytest.mark.parametrize(
    ("duration_s", "rates", "slots"), [(10, (8.3314, 8.425), (92, 97)), (20, (8.6541, 8.736), (107, 111))]
)
def test_bound_lies_between_a_known_plan_and_a_plain_grid_bound(duration_s, rates, slots):
    scenario = PAPER.replace(duration_s=duration_s)
    assert rates[0] <= planners.bound(scenario, "rate", effort=0.3) <= rates[1]
    assert slots[0] <= 128 * (1 - planners.bound(scenario, "outage", effort=0.1)) <= slots[1]


def test_more_effort_is_tighter_and_none_is_the_relaxed_value():
    bounds = [planners.bound(PAPER, effort=effort) for effort in (0, 0.003, 0.2)]
    assert bounds[0] == planners.relaxed(PAPER).value > bounds[1] > bounds[2]
    assert 8.6541 < planners.bound(PAPER, effort=0.05, memory_mb=16) < bounds[0]


@pytest.mark.filterwarnings("error")
@given(st.one_of(scenarios(), scenarios(max_slots=500)), st.sampled_from(OBJECTIVES))
def test_no_plan_or_policy_passes_the_bound(scenario, objective):
    bound = merit(objective, planners.bound(scenario, objective, effort=0.003))
    assert bound <= merit(objective, planners.relaxed(scenario, objective).value) + 1e-8
    plan = planners.plan(scenario, objective)
    flights = [plan, uavenv.replay(plan), uavenv.rollout(lambda _: [0.3, 0.1], scenario, objective, control="flight")]
    assert max(merit(objective, flight.value) for flight in flights) <= bound + 1e-15


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(5))
def test_brute_force_on_two_nodes_and_two_slots_never_passes_the_bound(seed, objective):
    rng = np.random.default_rng(seed)
    scenario = uavenv.Scenario(
        nodes_m=rng.uniform(-70, 70, (2, 2)), end_m=(40, 0), slots=2, duration_s=2.5, snr_threshold_db=13
    )
    axis = np.linspace(-50, 50, 81)
    points = np.array([p for p in itertools.product(axis, axis) if max(math.hypot(*p), math.dist(p, (40, 0))) <= 50])
    powers = np.array(list(itertools.product(np.linspace(0, 2, 41), repeat=2)))
    first = (np.sqrt(gains_per_watt(scenario, points)) @ np.sqrt(powers).T) ** 2
    second = (np.sqrt(2 - powers) @ np.sqrt(gains_per_watt(scenario, (40, 0)))) ** 2
    reward = (lambda snr: np.log2(1 + snr)) if objective == "rate" else (lambda snr: 1.0 * (snr >= 10**1.3))
    best = (reward(first) + reward(second)).max() / 2
    assert (
        best
        <= merit(objective, planners.bound(scenario, objective, effort=0.02))
        <= best + (0.02 if objective == "rate" else 0.5)
    )
    assert merit(objective, planners.plan(scenario, objective).value) >= best - 1e-4


@pytest.mark.parametrize("stride", [1, 3])
@pytest.mark.parametrize("spacing", [0.03, 0.11, 0.4, 0.9])
@pytest.mark.parametrize("seed", range(4))
def test_lattice_beats_every_real_path_of_its_family_at_any_prices(seed, spacing, stride):
    rng = np.random.default_rng(seed)
    scenario = uavenv.random_scenario(seed, nodes=5).replace(slots=12)
    valuation, prices = LevelValuation(normalise(scenario), RATE_GOAL), rng.uniform(0.05, 0.4, 5)
    positions = planners.plan(scenario).positions_m
    worth = (gains_per_watt(scenario, positions) * scenario.budgets_w / prices).sum(axis=1).clip(1)
    path = (positions - scenario.start_m) / scenario.altitude_m @ valuation.rotation
    resolution = Resolution(spacing, stride, on_average=spacing < 0.2)
    lattice = make_lattice(valuation.frame, resolution, narrowest_limits(valuation.frame, path, rng))
    total, _ = best_path(lattice, *valuation.values(lattice, prices), np.empty(lattice.states, np.int32))
    for offset in range(stride):
        thinned = worth[np.minimum(blocks(valuation.frame, stride)[0][1:] + offset, 12)]
        assert total >= (np.log(thinned) - 1 + 1 / thinned).sum()


@pytest.mark.parametrize("end_m", [(0, 0), (200, 0), (700, 0)])
def test_distance_to_a_slots_reach_is_that_to_its_nearest_point(end_m):
    frame = LevelValuation(normalise(PAPER.replace(end_m=end_m, slots=4)), RATE_GOAL).frame
    points, grid = (
        np.random.default_rng(0).uniform(-15, 25, (20, 2)),
        np.mgrid[-13:17:0.05, -13:13:0.05].reshape(2, -1).T,
    )
    for slot, found in enumerate(distances_to_reach(points, frame).T[:-1], 1):
        lens = grid[(np.hypot(*grid.T) <= 4 * slot) & (np.hypot(*(grid - frame.end).T) <= 4 * (4 - slot))]
        nearest = np.array([np.hypot(*(lens - point).T).min() for point in points])
        assert np.all((nearest - 0.15 <= found) & (found <= nearest))


def test_no_bound_is_given_in_an_imperfect_world():
    with pytest.raises(ValueError, match="does not hold"):
        planners.bound(IMPERFECT)


def test_open_bound_that_falls_back_on_the_relaxed_value_solves_that_problem_once(monkeypatch):
    # The UAV starts and ends above the one node, so the speed limit costs nothing and no lattice can do better.
    scenario = PAPER.replace(nodes_m=[(0, 0)], end_m=(0, 0), slots=6, altitude_range_m=(50, 60))
    plan, relaxed_value = planners.plan(scenario, method="straight"), planners.relaxed(scenario).value
    solved, solve = [], relaxed_module.ideal_hovering
    monkeypatch.setattr(relaxed_module, "ideal_hovering", lambda world: solved.append(world) or solve(world))
    assert planners.bound(scenario, effort=1e-9, plan=plan) == pytest.approx(relaxed_value, abs=2e-3)
    assert len(solved) == 1


def test_a_second_process_compiles_nothing_for_the_bound():
    code = """
from uavenv import load_scenario, planners
from numba.core import event
from tests.support import RATE_GOAL
with event.install_recorder("numba:compile") as compiled:
    for world in ({}, {"channel": "urban", "altitude_range_m": (40, 60)}):
        scenario = load_scenario("paper", slots=4, **world)
        planners.bound(scenario, effort=0.003, plan=planners.plan(scenario, method="straight"))
print(*{record.data["dispatcher"].py_func.__qualname__ for _, record in compiled.buffer})
"""
    run(code)  # warms the cache
    assert run(code) == []
