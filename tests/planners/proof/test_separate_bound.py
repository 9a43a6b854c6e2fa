"""The bound for separate data: its parts against plain formulas, and the whole against known answers and real plans."""

import itertools
import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import floyd_warshall

import uavenv
from benchmarks.wide_worlds import wide_world
from tests.fleets import fleets
from tests.planners.proof.test_open_bound import corners_and_weights
from tests.taking_turns import SEPARATE, SIX, with_data
from uavenv import planners
from uavenv.model.units import open_world
from uavenv.physics.flight import chase
from uavenv.planners.proof.lattice.grid import Frame
from uavenv.planners.proof.separate.grounds import resolutions_for, steps_for
from uavenv.planners.proof.separate.subset_tours import NEVER, Graph, Walks, shared_out

QUICK = 0.02  # an effort at which a bound takes about a tenth of a second
ROUND_TRIP = SIX.replace(start_m=(0, 0), end_m=(0, 0))


def six_rates(distances_m):
    """With the radio of `six-users`."""
    return np.log2(1 + 1e7 / (100**2 + np.square(distances_m)))


def wild_plan(scenario, objective, rng):
    """Each UAV chases nodes and random places at full speed, and the nodes make the best of it."""
    flights = []
    for own in scenario.each_uav:
        world = open_world(own)
        places = world.radio.nodes[rng.integers(own.num_nodes, size=5), :3]
        places[:, :2] += own.altitude_m * rng.choice([0, 0.3, 3], (5, 1)) * rng.normal(size=(5, 2))
        places[:, 2] = rng.uniform(world.craft.low, world.craft.high, 5)
        wanted = places[np.sort(rng.integers(5, size=own.slots + 1))]
        wanted[0] = world.start
        flights.append(chase(world.airspace, world.craft, wanted) + np.append(own.end_m, 0))
    paths = np.array(flights if len(flights) > 1 else flights[0])
    return planners.best_powers(scenario, objective, paths[..., :2], paths[..., 2])


def test_walks_are_the_cheapest_over_every_order_of_the_tolls_and_every_place_to_pay_them():
    rng, side = np.random.default_rng(0), 5
    offsets = np.array([(-1, 0), (0, -1), (0, 1), (1, 0)])
    cells = np.indices((side, side)).reshape(2, -1).T
    neighbours = (cells[:, None] + offsets).clip(0, side - 1) @ [side, 1]
    between = rng.integers(1, 30, (side**2,) * 2) ** 2
    between = np.minimum(between, between.T)
    costs = np.take_along_axis(between, neighbours, axis=1)
    tolls, last_costs = rng.choice([0, 300, 900, NEVER], (side**2, 3)), rng.choice([5, 70, NEVER], side**2)
    arrays = (each.astype(np.int32) for each in (neighbours, costs, tolls))
    walks = Walks(Graph(*arrays, 7, last_costs.astype(np.int32)))

    edges = np.zeros(between.shape)
    np.put_along_axis(edges, neighbours, costs, axis=1)
    ways = floyd_warshall(edges)

    def cheapest(order):
        totals = ways[7]
        for toll in order:
            totals = ((totals + tolls[:, toll])[:, None] + ways).min(axis=0)
        return (totals + last_costs).min()

    for subset in range(8):
        paid = [toll for toll in range(3) if subset >> toll & 1]
        assert walks.costs[subset] == min(map(cheapest, itertools.permutations(paid)))
        points, steps = walks.walk(subset)
        flown = costs[points[:-1], steps].sum() + last_costs[points[0]]
        assert flown + tolls[points].min(axis=0)[paid].sum() == walks.costs[subset]
    other = rng.integers(0, 999, 8)
    both = [
        min(other[subset - part] + walks.costs[part] for part in range(8) if part & subset == part)
        for subset in range(8)
    ]
    assert shared_out(other, walks.costs)[0].tolist() == both


def test_a_real_step_is_rounded_to_steps_of_the_lattice_whose_mean_pace_is_at_most_1():
    frame, rng = Frame(np.zeros((1, 2)), np.zeros(2), 0.3, 4, 0.3 * np.arange(5)), np.random.default_rng(0)
    angles, lengths = rng.uniform(0, 2 * math.pi, 4000), rng.uniform(0, 3, 4000).clip(max=1)
    for resolution in resolutions_for(frame):
        steps = steps_for(frame, resolution)
        real = (lengths * np.array([np.cos(angles), np.sin(angles)])).T * 0.3 * resolution.stride / resolution.spacing
        corners, weights = corners_and_weights(real)
        paces = np.full((25, 25), np.nan)
        paces[*steps.offsets.T], paces[0, 0] = steps.paces, 0.0
        assert 0.99 < (weights * paces[*np.moveaxis(corners.astype(int), 2, 0)]).sum(axis=1).max() <= 1
        assert np.array_equal(steps.offsets, -steps.offsets[::-1])


def test_relaxed_is_the_value_of_wu_zeng_and_zhang():
    found = planners.relaxed(SIX, "min-rate")
    assert round(found.value, 4) == 1.6612
    assert found.value >= six_rates(0) / 6
    assert found.points_m[found.powers_w.argmax(axis=0)] == pytest.approx(np.array(SIX.nodes_m))
    assert found.shares == pytest.approx(1 / 6)
    assert planners.bound(SIX, "min-rate", effort=0) == found.value


@pytest.mark.parametrize(
    ("changes", "objective", "value"),
    [
        ({"peak_power_dbm": None}, "min-rate", math.log2(1 + 6000) / 6),  # each saves its power for its turn
        ({"peak_power_dbm": 23}, "min-rate", math.log2(1 + 10**3.3) / 6),
        ({"antennas": (2, 4)}, "min-rate", math.log2(1 + 8000) / 6),
        ({"uavs": 2}, "min-rate", math.log2(1001) / 3),
        ({"uavs": 8}, "min-rate", math.log2(1001)),  # no node talks to two at once
        ({"no_fly_zones": [{"outline_m": [(200, -270), (320, -270), (320, -150), (200, -150)]}]}, "min-rate",
         1 / (5 / six_rates(0) + 1 / six_rates(60))),
        ({"data_bits": 2e8, "duration_s": 100}, "collected", math.log2(1001) / 12),
        ({"data_bits": [1e8, 0, 0, 0, 0, 0], "duration_s": 100}, "collected", 1.0),
    ],
)  # fmt: skip
def test_relaxed_rounds_the_closed_forms_up(changes, objective, value):
    assert value <= planners.relaxed(SIX.replace(**changes), objective).value <= value * (1 + 1e-4)


def test_a_uav_that_stays_put_has_its_closed_form():
    still = ROUND_TRIP.replace(nodes_m=[(0, 0), (300, 0), (0, 600)], max_speed_mps=1e-3, data_bits=None)
    assert 2.181150 <= planners.bound(still, "min-rate", effort=QUICK) <= 2.181150 * 1.002


@pytest.mark.parametrize(("duration_s", "slots", "within"), [(40, 120, 0.02), (100, 120, 0.005), (100, 2000, 0.02)])
def test_two_nodes_are_bounded_closely(duration_s, slots, within):
    """The best flight goes to one node, to the other and back, and waits as long at each."""
    two = ROUND_TRIP.replace(nodes_m=[(-500, 0), (500, 0)], duration_s=duration_s, slots=slots, data_bits=None)
    times = np.array([0, 10, duration_s / 2 - 10, duration_s / 2 + 10, duration_s - 10, duration_s])
    x = np.interp(np.linspace(0, duration_s, slots + 1), times, [0, 500, 500, -500, -500, 0])
    plan = planners.best_powers(two, "min-rate", np.column_stack([x, 0 * x]))
    assert plan.value <= planners.bound(two, "min-rate", plan=plan, effort=0.2) <= plan.value * (1 + within)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_never_below_brute_force_over_three_slots(seed):
    """With two nodes at a fixed power, a path's value is the least of its dual over the ratios at which a slot ties."""
    rng, objective = np.random.default_rng(seed), SEPARATE[seed % 2]
    nodes, demands, reach = rng.uniform(-500, 500, (2, 2)), rng.uniform(2, 6, 2), rng.uniform(30, 300)
    is_free = seed % 4 > 1
    scenario = ROUND_TRIP.replace(
        nodes_m=nodes, slots=3, duration_s=reach * 3 / 50, data_bits=demands * 1e6 * reach * 3 / 50,
        end_radius_m=None if is_free else 0,
    )  # fmt: skip
    moves = np.append(0, np.outer([0.5, 1], reach * np.exp(2j * np.pi * np.arange(16) / 16)))
    paths = np.array(list(itertools.product(moves, moves, moves if is_free else [0]))).cumsum(axis=1)
    if not is_free:
        paths = paths[np.abs(paths[:, 1]) <= reach] * [1, 1, 0]
    rates = six_rates(np.abs(paths[..., None] - nodes @ [1, 1j]))  # (paths, slots, nodes)
    weights = np.concatenate([rates[..., ::-1], np.broadcast_to([[1, 0], [0, 1], [1, 1]], rates.shape)], axis=1)
    weights /= weights.sum(axis=2, keepdims=True) if objective == "min-rate" else weights.max(axis=2, keepdims=True)
    duals = (weights[:, :, None] * rates[:, None]).max(axis=3).mean(axis=2)
    if objective == "collected":
        duals = ((duals + (1 - weights) @ demands) / demands.sum()).clip(max=1)
    best = duals.min(axis=1).max()
    idle = planners.best_powers(scenario, objective, np.zeros((4, 2)))
    assert best <= planners.bound(scenario, objective, plan=idle, effort=3 * QUICK) <= 1.15 * best


@pytest.mark.parametrize("seed", range(6))
def test_a_flight_with_no_time_to_spare_is_bounded_closely(seed):
    """Only the straight line fits, so a fault in the speed or in the values has no slack to hide in."""
    rng, objective, slots = np.random.default_rng(seed), SEPARATE[seed % 2], [30, 100, 300][seed % 3]
    end = 1000 * np.array([math.cos(seed), math.sin(seed)])
    nodes = np.outer(rng.random(3), end) + rng.normal(0, 100, (3, 2))
    scenario = ROUND_TRIP.replace(
        nodes_m=nodes, end_m=end, duration_s=20 + 1e-6, slots=slots, data_bits=rng.uniform(3e7, 9e7, 3),
        peak_power_dbm=[20, 25, None][seed // 2],
    )  # fmt: skip
    plan = planners.best_powers(scenario, objective, np.linspace((0, 0), end, slots + 1))
    assert plan.value <= planners.bound(scenario, objective, plan=plan, effort=3 * QUICK) <= 1.06 * plan.value


def test_a_range_is_bounded_by_the_time_within_it():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the step in the gain
        channel = uavenv.Channel.from_function(lambda across, up: np.where(across < 150, -100.0, -250.0) + 0 * up)
    scenario = ROUND_TRIP.replace(nodes_m=[(650, 0)], channel=channel, duration_s=40, slots=80, data_bits=None)
    out_and_back = 25.0 * np.minimum(np.arange(81), np.arange(81)[::-1])
    plan = planners.best_powers(scenario, "min-rate", np.column_stack([out_and_back.clip(max=650), np.zeros(81)]))
    assert plan.value == pytest.approx(six_rates(0) / 2, rel=0.03)
    assert plan.value <= planners.bound(scenario, "min-rate", plan=plan, effort=5 * QUICK) <= 1.1 * plan.value
    assert planners.bound(scenario.replace(duration_s=10), "min-rate", effort=QUICK) < 1e-6


@pytest.mark.filterwarnings("error")
def test_a_node_that_is_never_heard_is_bounded_without_an_overflow():
    """Its weight is huge, and its power has no price, while the others' has."""
    scenario = ROUND_TRIP.replace(
        nodes_m=[(0, 0), (300, 0), (0, 300)], slots=4, power_dbm=[-300, 20, 20], peak_power_dbm=[-300, 30, 30],
        data_bits=None,
    )  # fmt: skip
    assert 1e-29 / math.log(2) <= planners.bound(scenario, "min-rate", effort=0) < 1e-28


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(12))
def test_no_wild_flight_in_a_wide_world_betters_the_bound(seed):
    """The worst of the flights guides the search, so that it does not stop at a good one."""
    rng, objective = np.random.default_rng(seed), SEPARATE[seed % 2]
    scenario = wide_world(seed, nodes=1 + seed % 3, channel="power-law", slots=int(rng.choice([1, 2, 7, 40, 200])))
    scenario = scenario.replace(
        peak_power_dbm=[None, scenario.power_dbm, np.add(scenario.power_dbm, 5)][rng.integers(3)],
        end_radius_m=[0, None, scenario.reach_m][rng.integers(3)],
        antennas=[(1, 1), (2, 3)][rng.integers(2)],
        data_bits=rng.uniform(0, 5e6 * scenario.duration_s, scenario.num_nodes),
    )
    plans = sorted((wild_plan(scenario, objective, rng) for _ in range(10)), key=lambda plan: plan.value)
    found = planners.bound(scenario, objective, plan=plans[0], effort=QUICK)
    assert plans[-1].value <= found <= planners.relaxed(scenario, objective).value


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=settings().max_examples // 8)
@given(with_data(fleets()), st.sampled_from(SEPARATE))
def test_no_wild_flight_of_a_fleet_betters_the_bound(scenario, objective):
    rng = np.random.default_rng(0)
    plans = sorted((wild_plan(scenario, objective, rng) for _ in range(5)), key=lambda plan: plan.value)
    assert plans[-1].value <= planners.bound(scenario, objective, plan=plans[0], effort=QUICK)


def test_six_nodes_are_bounded_within_6_percent_of_joint():
    plan = planners.plan(SIX, "min-rate")
    assert plan.value <= planners.bound(SIX, "min-rate", plan=plan, effort=0.3) <= 1.06 * plan.value
