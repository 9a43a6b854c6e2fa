import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize

import uavenv
from benchmarks.wide_fleets import level_fleet, wide_fleet
from tests.fleets import gains_in_beams, sinr
from tests.support import OBJECTIVES, PAPER, RATE_GOAL, gains_per_watt, merit
from uavenv import planners
from uavenv.planners.proof.fleet import reach_bound
from uavenv.planners.proof.fleet.pools import lowest_in_windows
from uavenv.planners.proof.fleet.reach import Windows, reach_of


def tiny_fleet(seed, slots, **settings):
    """Two nodes, and two UAVs that differ in their pads, speeds and altitudes."""
    rng = np.random.default_rng(seed)
    start = rng.uniform(-60, 60, 2)
    other = {"start_m": start, "end_m": start + rng.uniform(-15, 15, 2), "max_speed_mps": 25, "altitude_m": 44}
    mission = {"end_m": (40, 0), "slots": slots, "duration_s": 2.5, "snr_threshold_db": 14, "uavs": [{}, other]}
    return uavenv.Scenario(nodes_m=rng.uniform(-70, 70, (2, 2)), **mission | settings)


def grid_in_reach(own, slot, count):
    """Points (P, 2) of a grid at which one UAV can be at the end of a slot, from 1 to N."""
    step = own.max_speed_mps * own.slot_s
    axis = np.linspace(-1, 1, count) * step * (own.slots - slot)
    points = np.unique(list(itertools.product(axis, axis)), axis=0) + own.end_m
    to_start, to_end = (np.linalg.norm(points - pad, axis=1) for pad in (own.start_m, own.end_m))
    return points[(to_start <= step * slot) & (to_end <= step * (own.slots - slot))]


def reward(scenario, objective, snr):
    return np.log2(1 + snr) if objective == "rate" else 1.0 * (snr >= 10 ** (scenario.snr_threshold_db / 10))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(4))
def test_brute_force_over_every_pair_of_paths_in_three_slots_never_passes_the_bound(seed, objective):
    scenario = tiny_fleet(seed, 3)
    splits = [split for split in itertools.product(range(7), repeat=3) if sum(split) == 6]
    amplitudes = np.sqrt(np.array(list(itertools.product(splits, splits))) / 2)  # (choices, K, N), from 1 W each

    def rewards(own, slot):
        points = grid_in_reach(own, slot, 13)
        snr = (np.sqrt(gains_per_watt(own, points)) @ amplitudes[:, :, slot - 1].T) ** 2
        return points, reward(scenario, objective, snr)

    best = 0.0
    last = np.max([rewards(own, 3)[1][0] for own in scenario.each_uav], axis=0)
    for one, other in itertools.product(scenario.each_uav, repeat=2):  # the receivers of the first two slots
        (firsts, first), (seconds, second) = rewards(one, 1), rewards(other, 2)
        apart = np.linalg.norm(firsts[:, None] - seconds, axis=2)
        rows, columns = np.nonzero((apart <= one.max_speed_mps * one.slot_s) | (one != other))
        best = max(best, (first[rows] + second[columns] + last).max() / 3)

    plan = planners.plan(scenario, objective)
    bound = merit(objective, planners.bound(scenario, objective, plan=plan))
    assert best - 1e-4 <= merit(objective, plan.value) <= bound
    assert bound <= (1.1 * best if objective == "rate" else best + 0.34)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_brute_force_with_a_real_radio_and_a_building_never_passes_the_bound(objective):
    building = {"outline_m": [(-20, 20), (20, 20), (20, 25), (-20, 25)], "height_m": 40}
    radio = {"antennas": (2, 1), "peak_power_dbm": 32, "sharing_snr_db": 18}
    scenario = tiny_fleet(1, 2, buildings=[building], **radio)
    powers = np.array(list(itertools.product(np.linspace(2 - 10**0.2, 10**0.2, 13), repeat=2)))

    def best_rewards(slot, powers_w):
        places = [(own, point) for own in scenario.each_uav for point in grid_in_reach(own, slot, 17)]
        gains = np.vstack([gains_in_beams(own, point, own.altitude_m) for own, point in places])
        return reward(scenario, objective, sinr(scenario, gains[:, None], powers_w).max(axis=0))

    best = (best_rewards(1, powers) + best_rewards(2, 2 - powers)).max() / 2
    plan = planners.plan(scenario, objective, effort=0.1)
    assert best <= merit(objective, planners.bound(scenario, objective, effort=0.1, plan=plan))
    assert merit(objective, plan.value) >= best - 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_reach_bound_is_the_dual_value_that_a_fine_grid_gives_whichever_plan_guides_it(seed, monkeypatch):
    monkeypatch.setattr(reach_bound, "levelled_merit", lambda *_: math.inf)
    scenario = tiny_fleet(seed, 5)
    gains = [
        np.vstack([gains_per_watt(own, grid_in_reach(own, slot, 101)) for own in scenario.each_uav])
        for slot in range(1, 6)
    ]

    def dual(log_prices):
        worth = np.array([(each @ np.exp(-log_prices)).max() for each in gains]).clip(1)
        return (np.exp(log_prices).sum() + (np.log(worth) - 1 + 1 / worth).mean()) / math.log(2)

    on_the_grid = minimize(dual, [-1.0, -1.0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9}).fun
    bound = planners.bound(scenario, plan=planners.plan(scenario, method="straight"))
    assert on_the_grid <= bound <= 1.004 * on_the_grid


@pytest.mark.parametrize("end_radius_m", [0, 40, None])
@pytest.mark.parametrize("seed", range(8))
def test_every_position_of_any_flight_lies_in_its_window(seed, end_radius_m):
    scenario = wide_fleet(seed, uavs=3, slots=20, nodes=2, battery=seed < 6, channel="power-law")
    scenario = scenario.replace(end_radius_m=end_radius_m)
    rng, slots = np.random.default_rng(seed), np.arange(20)
    for _ in range(4):
        # A steady push takes each UAV to the edge of its reach, where the environment turns it back.
        push = rng.normal(0, 1, (3, 3)).clip(-1, 1)
        flown = uavenv.rollout(lambda _, push=push: push, scenario, "rate", control="flight")
        for own, positions, altitudes in zip(scenario.each_uav, flown.positions_m, flown.altitudes_m, strict=True):
            reach = reach_of(own)
            for slot, position, altitude in zip(slots, positions[1:] - own.end_m, altitudes[1:], strict=True):
                first, last = reach.windows(position[None], 0.0, altitude, altitude)
                assert first[0] <= slot < last[0]


@pytest.mark.filterwarnings("ignore:the channel's table is")
def test_ceilings_round_an_antennas_null_cover_every_point_of_a_box_and_no_far_one():
    def dipole_db(distance, height):
        slant = np.hypot(distance, height)
        return -35 - 20 * np.log10(slant) + 10 * np.log10(0.01 + (distance / slant) ** 2)

    channel = uavenv.Channel.from_function(dipole_db)
    own = tiny_fleet(0, 4, uavs=1, channel=channel, altitude_range_m=(50, 51), node_heights_m=[0, 9])
    rng, prices = np.random.default_rng(0), np.array([0.3, 0.5])
    centres = np.vstack([own.nodes_m, rng.uniform(-100, 100, (30, 2))])
    ceilings = reach_of(own).ceilings(centres - own.end_m, 2.0, 50.0, 51.0, RATE_GOAL, prices)
    for centre, ceiling in zip(centres, ceilings, strict=True):
        gains = uavenv.gains(own, centre + rng.uniform(-1, 1, (200, 2)), rng.uniform(50, 51, 200))
        worth = (gains @ (1 / prices)).max()
        assert 0 <= ceiling - (math.log(worth) - 1 + 1 / worth) < 0.15


def test_a_tight_battery_lowers_the_bound():
    # The battery lasts 20 s at 15.5 m/s, which is little more than the way to the end.
    free = PAPER.replace(uavs=2, slots=16)
    assert planners.bound(free.replace(battery_j=2830), effort=0.1) < planners.plan(free, effort=0.1).value - 0.1


def test_least_value_in_each_window_is_that_of_its_slice():
    values = np.random.default_rng(0).random(11)
    first, last = np.array(list(itertools.product(range(12), repeat=2))).T
    expected = [values[a:b].min(initial=np.inf) for a, b in zip(first, last, strict=True)]
    assert lowest_in_windows(values, Windows(first, last)).tolist() == expected


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_relaxed_value_of_a_fleet_is_that_of_its_lowest_uav(objective):
    fleet = PAPER.replace(uavs=[{"altitude_m": 70}, {}, {}])
    assert planners.relaxed(fleet, objective).value == pytest.approx(planners.relaxed(PAPER, objective).value)


@pytest.mark.filterwarnings("ignore:.*lie indoors")
def test_relaxed_problem_uses_a_higher_uav_where_only_that_can_fly_over_a_building():
    # Each node is heard alone, from overhead. The best shares of time make the SNR the sum of their gains at 1 W.
    hall = {"outline_m": [(-200, -200), (200, -200), (200, 200), (-200, 200)], "height_m": 40}
    pads = {"start_m": (300, 0), "end_m": (300, 0), "uavs": [{"altitude_m": 30}, {"altitude_m": 50}]}
    scenario = uavenv.Scenario(nodes_m=[(0, 0), (2e4, 0)], buildings=[hall], blockage_loss_db=0, **pads)
    relaxed, expected = planners.relaxed(scenario), math.log2(1 + 1e6 * (30**-2.8 + 50**-2.8))
    assert expected <= relaxed.value <= expected + 0.005
    assert set(relaxed.altitudes_m.round()) == {30, 50}


def test_levels_take_a_third_off_the_gap_of_a_fast_and_a_slow_uav(monkeypatch):
    field = level_fleet(2, 1)
    uavs = [{"max_speed_mps": 28}, {"max_speed_mps": 9, "end_m": field.start_m}]
    scenario = field.replace(uavs=uavs, duration_s=0.6 * field.duration_s, slots=48)
    plan = planners.plan(scenario, effort=0.1)
    with_levels = planners.bound(scenario, plan=plan, effort=0.2)
    monkeypatch.setattr(reach_bound, "levelled_merit", lambda *_: math.inf)
    assert 0 < with_levels - plan.value < 2 / 3 * (planners.bound(scenario, plan=plan, effort=0.2) - plan.value)


@pytest.mark.parametrize("settings", [{}, {"end_radius_m": None}, {"slots": 100}, {"altitude_range_m": (40, 60)}])
def test_levels_never_cut_off_a_plan_even_if_a_poor_one_guides_them(settings, monkeypatch):
    scenario, found = tiny_fleet(0, 6).replace(**settings), []
    levelled_merit = reach_bound.levelled_merit
    monkeypatch.setattr(reach_bound, "levelled_merit", lambda *given: found.append(levelled_merit(*given)) or math.inf)
    planners.bound(scenario, plan=planners.plan(scenario, method="straight"), effort=0.03)
    assert 1 <= found[0] / math.log(2) / planners.plan(scenario, effort=0.1).value < 1.03
