"""Each step of the proof in an open world, against real points, real steps and real flights."""

import math

import numpy as np
import pytest

import uavenv
from benchmarks.wide_worlds import least_battery, wide_world
from tests.planners.proof.families_of_paths import narrowest_limits
from tests.support import PAPER, RATE_GOAL
from uavenv import planners
from uavenv.model.units import from_metres, from_world, gains_along, open_world
from uavenv.physics.flight import chase
from uavenv.physics.world import gains_in
from uavenv.planners.proof.lattice.altitudes import cut_at, split_by_dip, split_by_rise
from uavenv.planners.proof.lattice.battery import battery_of, spare_energy, step_shares
from uavenv.planners.proof.lattice.grid import Resolution
from uavenv.planners.proof.relaxed import open_relaxation
from uavenv.planners.proof.search.prover import Prover
from uavenv.planners.proof.values.curvature import raised_for_curvature
from uavenv.planners.proof.values.open_valuation import OpenValuation
from uavenv.planners.proof.values.rings import gains_from_table, highest_nearby, rings_of

CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


def corners_and_weights(points):
    """The corners (P, 4, 2) of each point's unit cell, and their bilinear weights (P, 4)."""
    corners = np.floor(points)[:, None] + CORNERS
    return corners, (1 - np.abs(corners - points[:, None])).prod(axis=2)


@pytest.mark.parametrize("cells_per_height", [1.5, 6, 40])
@pytest.mark.parametrize(
    ("seed", "channel"), [(0, "power-law"), (1, "suburban"), (2, "high-rise"), *((i, "tabulated") for i in range(6))]
)
def test_rounded_points_have_at_least_the_real_gains_at_the_nearest_corner_or_on_average(
    seed, channel, cells_per_height
):
    rng = np.random.default_rng(seed)
    world = open_world(wide_world(seed, nodes=2, channel=channel, buildings=False, zones=False))
    radio, height = world.radio, world.craft.level
    spacing = height / cells_per_height
    rings = rings_of(radio, height * np.array([1, 1.01]), 30 * height, margin=3 * height)
    points = radio.nodes[0, :2] + height * rng.normal(0, 1, (3000, 2)) * rng.choice([0.1, 1, 4], (3000, 1))
    real = gains_in(radio, np.column_stack([points, height * rng.choice([1, 1.004, 1.01], 3000)]))

    def by_table(table, places):
        return gains_from_table(radio, rings, table, places, np.zeros((2, len(places))))[0].astype(float)

    nearest = highest_nearby(rings.radii, rings.ceilings, spacing / math.sqrt(2))
    assert np.all(by_table(nearest, spacing * np.rint(points / spacing)) >= real)
    corners, weights = corners_and_weights(points / spacing)
    raised = raised_for_curvature(rings.radii, rings.ceilings, spacing, spacing * math.sqrt(2))
    mean_loss = (weights / by_table(raised, spacing * corners.reshape(-1, 2)).reshape(2, -1, 4)).sum(axis=2)
    assert np.all(mean_loss * real <= 1)
    assert cells_per_height < 40 or np.median(mean_loss[0] * real[0]) > 0.93


@pytest.mark.parametrize(("stride", "cells"), [(1, 1.3), (1, 6), (4, 9)])
def test_a_rounded_step_is_charged_no_more_than_the_real_one_takes(stride, cells):
    world = open_world(PAPER.replace(max_speed_mps=35, battery_j=3500))
    craft, rng = world.craft, np.random.default_rng(0)
    battery, spacing = battery_of(world, craft.reach, 1.0), stride * craft.reach / cells
    lengths, angles = rng.uniform(0, cells, 2000), rng.uniform(0, 2 * math.pi, 2000)
    speeds = lengths * spacing / (stride * craft.slot_s)
    extra_w = np.array([craft.rotor.level_power(speed) for speed in speeds]) - craft.rotor.level_power(0.0)
    real = extra_w * stride * craft.slot_s / spare_energy(world)
    corners, weights = corners_and_weights(lengths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    rows, columns = np.abs(corners).astype(int).transpose(2, 0, 1)
    widths = np.full(12, 11)
    assert np.all(step_shares(battery, widths, spacing, stride, False)[rows, columns].max(axis=1) <= real + 1e-12)
    on_average = (weights * step_shares(battery, widths, spacing, stride, True)[rows, columns]).sum(axis=1)
    assert np.all(on_average <= real + 1e-12)
    assert cells < 6 or on_average.sum() > 0.9 * real.sum()


def flights_at_the_limits(scenario, rng):
    """Yield plans that dash between random places and altitudes, with all the speed and battery that `Plan` accepts."""
    world = open_world(scenario)
    craft = world.craft
    greedy = craft._replace(reach=craft.reach * (1 + 5e-10), battery=craft.battery * (1 + 9e-7))
    for _ in range(3):
        places = rng.choice(world.radio.nodes[:, :2], 3) + rng.normal(0, craft.level, (3, 2))
        stops = np.column_stack([places, rng.choice([craft.low, craft.high], 3)])
        wanted = np.vstack([world.start, np.repeat(stops, world.slots // 3, axis=0)])
        positions, altitudes = from_world(scenario, chase(world.airspace, greedy, wanted))
        yield uavenv.Plan(
            scenario, "rate", positions, np.zeros((world.slots, scenario.num_nodes)), altitudes_m=altitudes
        )


@pytest.mark.parametrize(
    ("seed", "end"), [*((seed, "fixed") for seed in range(12)), *enumerate(["zone", "zone", "free", "free"] * 2)]
)
def test_the_narrowest_family_of_a_flight_is_bounded_above_it_at_any_prices(seed, end):
    rng = np.random.default_rng(seed)
    scenario = wide_world(seed, slots=24, nodes=3, climb=True, zones=seed % 2 == 0, battery=False)
    scenario = scenario.replace(end_radius_m={"fixed": 0, "zone": 5 * scenario.reach_m, "free": None}[end])
    scenario = scenario.replace(battery_j=least_battery(scenario) * rng.choice([1.01, 1.1, 2]))
    world, obstacles, _ = open_relaxation(scenario)
    valuation = OpenValuation(world, obstacles, RATE_GOAL, convex=True)
    frame, climb, prover = valuation.frame, valuation.frame.climb, Prover(valuation, math.inf, 2**28)
    side = min(np.ptp(frame.corners, axis=0).max(), frame.farthest[-1])
    for plan in flights_at_the_limits(scenario, rng):
        path = from_metres(scenario, plan.positions_m) @ valuation.rotation
        limits = narrowest_limits(frame, path.clip(frame.corners.min(axis=0), frame.corners.max(axis=0)), rng)
        heights, altitudes = plan.altitudes_m, valuation.altitudes
        for side_of_cut, slot in enumerate(rng.integers(1, 24, 2)):
            altitudes = cut_at(climb, altitudes, slot, heights[slot])[side_of_cut]
        for part in (0, 1):  # the flight lies on the boundary of each split, and so in both of its parts
            altitudes = split_by_dip(climb, altitudes, heights.min())[part]
            altitudes = split_by_rise(climb, altitudes, heights.max())[part]

        gains = gains_along(scenario, plan.positions_m[1:], heights[1:])
        prices = rng.uniform(0.01, 0.1, 3) * min(gains.max(), 1)
        worth = ((1 / prices) @ gains).clip(1)
        real = prices.sum() + np.mean(np.log(worth) - 1 + 1 / worth)
        for cells, stride, on_average in ((25, 1, False), (25, 3, True), (70, 2, False), (70, 1, True), (40, 7, True)):
            resolution = Resolution(side / cells, stride, on_average and valuation.can_average(side / cells))
            problem = prover.problem(limits._replace(altitudes=altitudes), resolution)
            for battery_price in (0.0, 3.0):
                assert prover.prove(problem, np.append(prices, battery_price))[0] >= real


@pytest.mark.parametrize(
    "settings",
    [
        {"battery_j": 3400},
        {"no_fly_zones": [{"outline_m": [(-150, 60), (140, 60), (140, 60.2), (-150, 60.2)]}]},
    ],
    ids=["battery", "thin wall"],
)
def test_the_bound_comes_near_the_plan_where_a_battery_or_a_wall_holds_the_uav_back(settings):
    unhindered = PAPER.replace(nodes_m=[(0, 150)], end_m=(0, 0), altitude_m=20, slots=64, duration_s=25)
    scenario = unhindered.replace(**settings)
    plan, free_rate = planners.plan(scenario, effort=0.2), planners.plan(unhindered).value
    assert plan.value <= planners.bound(scenario, effort=0.05, plan=plan) <= 1.1 * plan.value < free_rate
