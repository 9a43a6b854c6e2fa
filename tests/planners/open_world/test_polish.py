"""The parts of polishing, each against a plain second method."""

import itertools

import numpy as np
import pytest

import uavenv
from tests.support import PAPER, RATE_GOAL
from uavenv.physics.objective import get_objective
from uavenv.planners.open_world import moves
from uavenv.planners.open_world.polish import Stage, polish
from uavenv.planners.open_world.priced_paths import price_path
from uavenv.planners.open_world.tour_paths import tour_path
from uavenv.planners.open_world.trellis import LEAST_SLACK, Stretch, best_choices
from uavenv.planners.open_world.world_view import as_plan, planning_world

CITY = uavenv.load_scenario("city")


def straight_path(world):
    return tour_path(world, np.zeros((0, 3)), np.zeros(0))


@pytest.mark.parametrize("energy_price", [0.0, 0.05])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("free_end", [False, True])
def test_trellis_finds_the_best_of_all_paths_through_its_candidates(seed, energy_price, free_end):
    world, rng = planning_world(PAPER.replace(altitude_range_m=(30, 80))), np.random.default_rng(seed)
    craft, speed_weight, rows = world.craft, 0.1, np.arange(6)
    offsets = rng.normal(0, 0.4, (6, 4, 3)) * (craft.reach, craft.reach, craft.climb)
    offsets[:, 0] = 0.0
    candidates, values = straight_path(world)[:6, None] + offsets, rng.random((6, 4))

    def links(choices):
        steps = np.diff(candidates[rows, choices], axis=0)
        return np.hypot(steps[:, 0], steps[:, 1]), steps[:, 2]

    def score(choices):
        lengths, climbs = links(choices)
        if lengths.max() > craft.reach or np.abs(climbs).max() > craft.climb:
            return -np.inf
        energy_j = sum(craft.rotor.flight_energy(*link, craft.slot_s) for link in zip(lengths, climbs, strict=True))
        barrier = np.log(1 - (lengths / craft.reach) ** 2 + LEAST_SLACK).sum()
        return values[rows, choices].sum() + speed_weight * barrier - energy_price * energy_j

    best = max(([0, *rest] for rest in itertools.product(range(4), repeat=5) if free_end or rest[-1] == 0), key=score)
    choices, lengths = best_choices(
        world.airspace,
        craft,
        candidates,
        values,
        np.zeros(6, bool),
        links([0] * 6)[0],
        speed_weight,
        energy_price,
        free_end,
    )
    assert choices.tolist() == best
    assert lengths == pytest.approx(links(best)[0])


def test_every_move_offers_the_present_position_first_and_others_after_it():
    world, rng = planning_world(PAPER.replace(altitude_range_m=(30, 80))), np.random.default_rng(0)
    path = straight_path(world)
    for move, stretch in itertools.product(moves.cycle_of_moves(world.craft), [Stretch(0, 128), Stretch(5, 9)]):
        candidates = move(world.craft, path, stretch, 0.01, rng)
        assert np.array_equal(candidates[:, 0], path[stretch.positions])
        assert (candidates[1:-1, 1:] != candidates[1:-1, :1]).any(axis=2).all()


@pytest.mark.parametrize("slots", [2, 3, 40, moves.STRETCH_SLOTS, moves.STRETCH_SLOTS + 1, 700, 1601, 20_000])
def test_stretches_lie_within_the_mission_and_between_them_move_every_position(slots):
    rng, moved = np.random.default_rng(0), set()
    for _ in range(300):
        first, last = moves.random_stretch(slots, rng)
        assert 0 <= first <= last - 2 <= slots - 2
        moved.update(range(first + 1, last))
    assert moved == set(range(1, slots))


@pytest.mark.parametrize("slots", [24, moves.STRETCH_SLOTS + 10])
def test_polishing_gains_and_its_running_totals_are_those_of_its_path(slots):
    scenario = CITY.replace(slots=slots)
    world = planning_world(scenario)
    start = price_path(world, RATE_GOAL, straight_path(world))
    polished = polish(world, RATE_GOAL, start, [Stage(0.05, 20), Stage(0.005, 20)], np.random.default_rng(0))
    afresh = price_path(world, RATE_GOAL, polished.path)
    assert polished.value > start.value
    assert polished.gains == pytest.approx(afresh.gains)
    assert polished.lengths == pytest.approx(afresh.lengths)
    assert polished.energy_j == pytest.approx(afresh.energy_j)
    plan = as_plan(scenario, get_objective("rate"), polished.path)  # which checks every limit
    assert polished.value == pytest.approx(plan.value * np.log(2), abs=1e-4)
