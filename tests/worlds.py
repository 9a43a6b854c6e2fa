"""The open world in plain formulas and shapely, apart from the package's code; and worlds to try it on."""

import functools
import itertools
import math
import warnings

import numpy as np
import pytest
import shapely
from hypothesis import assume
from hypothesis import strategies as st
from scipy.sparse.csgraph import dijkstra

import uavenv
from uavenv.worlds.settings import way_home

SURROUNDINGS = {"urban": (9.61, 0.16, 1.0, 20), "high-rise": (27.23, 0.08, 2.3, 34)}


def box(x, y, width, depth, **rest):
    return {"outline_m": [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth)], **rest}


def cup(x, y, size):
    """A concave zone, open to the north."""
    corners = [(0, 0), (4, 0), (4, 4), (3, 4), (3, 1), (1, 1), (1, 4), (0, 4)]
    return {"outline_m": [(x + size * a / 4, y + size * b / 4) for a, b in corners]}


@functools.cache
def core(shape):
    """Without its rim, which a flight or a link may touch."""
    return shapely.Polygon(shape.outline_m, shape.holes_m).buffer(-1e-6, join_style="mitre")


def obstacles(scenario):
    low = (scenario.altitude_range_m or [scenario.altitude_m])[0]
    return [*scenario.no_fly_zones, *(building for building in scenario.buildings if building.height_m >= low)]


def way_round(scenario, a, b):
    walls = shapely.union_all([core(shape) for shape in obstacles(scenario)])
    if not walls.intersects(shapely.LineString([a, b])):
        return math.dist(a, b)
    points = [a, b, *(p for shape in obstacles(scenario) for ring in (shape.outline_m, *shape.holes_m) for p in ring)]
    legs = np.array(list(itertools.product(points, points)))
    lengths = np.linalg.norm(legs[:, 0] - legs[:, 1], axis=1) + 1e-12
    lengths[shapely.intersects(walls, shapely.linestrings(legs))] = 0
    return dijkstra(lengths.reshape(len(points), -1), indices=0)[1]


def is_blocked(scenario, node, position, altitude):
    height = np.broadcast_to(scenario.node_heights_m, scenario.num_nodes)[node]
    place = np.array(scenario.nodes_m[node])
    for building in scenario.buildings:
        if (share := min((building.height_m - height) / (altitude - height), 1)) > 0:
            under_the_roof = shapely.MultiPoint([place, place + share * (position - place)]).convex_hull
            if core(building).intersects(under_the_roof):
                return True
    return False


def gains_per_watt(scenario, position, altitude):
    """(K,)"""
    across = np.linalg.norm(np.subtract(position, scenario.nodes_m), axis=1)
    up = altitude - np.array(scenario.node_heights_m)
    db = scenario.reference_gain_db - scenario.noise_dbm + 30
    db -= 10 * scenario.path_loss_exponent * np.log10(np.hypot(across, up))
    if scenario.channel:
        a, b, clear, blocked = SURROUNDINGS[scenario.channel]
        chance = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(up, across)) - a)))
        db -= chance * clear + (1 - chance) * blocked
    db -= scenario.blockage_loss_db * np.array([is_blocked(scenario, k, position, altitude) for k in range(len(db))])
    return 10 ** (db / 10)


def propulsion_w(speed):
    v = max(speed, 10.21)
    induced = math.sqrt(math.sqrt(1 + v**4 / (4 * 4.03**4)) - v**2 / (2 * 4.03**2))
    return 79.856 * (1 + 3 * v**2 / 120**2) + 88.628 * induced + 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * v**3


def assert_can_fly(s, path, altitudes):
    """One UAV keeps every limit of flight."""
    assert math.dist(path[0], s.start_m) <= 1e-6
    assert s.end_radius_m is None or way_round(s, path[-1], s.end_m) <= s.end_radius_m + 1e-6
    low, high = s.altitude_range_m or (s.altitude_m, s.altitude_m)
    assert altitudes[[0, -1]] == pytest.approx([s.start_altitude_m or s.altitude_m, s.altitude_m])
    assert low - 1e-9 <= altitudes.min() <= altitudes.max() <= high + 1e-9
    assert np.abs(np.diff(altitudes)).max() <= s.max_climb_mps * s.slot_s + 1e-8
    lengths = [way_round(s, a, b) for a, b in itertools.pairwise(path)]
    assert max(lengths) <= s.reach_m + 2e-6
    used = sum(propulsion_w(length / s.slot_s) * s.slot_s for length in lengths) + 20 * np.diff(altitudes).clip(0).sum()
    assert used <= (s.battery_j or math.inf) * (1 + 1e-5)


def assert_sound(plan):
    """The plan keeps every limit, and has the value that it claims."""
    s, path, altitudes = plan.scenario, plan.positions_m, plan.altitudes_m
    assert_can_fly(s, path, altitudes)
    assert np.all(plan.powers_w.mean(axis=0) <= s.budgets_w * (1 + 1e-9))
    gains = np.array([gains_per_watt(s, *point) for point in zip(path[1:], altitudes[1:], strict=True)])
    assert np.sqrt(gains * plan.powers_w).sum(axis=1) ** 2 == pytest.approx(plan.snr, rel=1e-7, abs=1e-12)


@st.composite
def worlds(draw, max_slots=14):
    """On a grid of 10 m, so that buildings touch, and nodes and ends lie on walls and corners."""
    step = st.integers(0, 10).map(lambda i: 10.0 * i)
    point, size = st.tuples(step, step), st.sampled_from([10, 20, 40])
    building = st.builds(box, step, step, size, size, height_m=st.sampled_from([8.3, 21.7, 37.1, 90]))
    nodes = draw(st.lists(point, min_size=1, max_size=3))
    fields = {
        "nodes_m": nodes,
        "start_m": draw(point),
        "end_m": draw(point),
        "buildings": draw(st.lists(building, max_size=5)),
        "no_fly_zones": draw(st.lists(st.builds(cup, step, step, st.just(40)), max_size=1)),
        "channel": draw(st.sampled_from([None, None, "urban"])),
        "node_heights_m": draw(st.lists(st.sampled_from([0, 12]), min_size=len(nodes), max_size=len(nodes))),
        "slots": draw(st.integers(1, max_slots)),
        "max_speed_mps": 20,
        "altitude_m": 40,
        "snr_threshold_db": draw(st.sampled_from([5, 16])),
    }
    if draw(st.booleans()):
        fields |= {"altitude_range_m": (30, 80), "start_altitude_m": draw(st.sampled_from([None, 38]))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of nodes indoors
        try:
            roomy = uavenv.Scenario(**fields, duration_s=100)
        except ValueError:
            assume(False)
        way = way_home(roomy, roomy.start_m, "start_m")  # exactly the package's, so that no time is left to spare
        duration = max(way / 20 * draw(st.sampled_from([1, 1.001, 1.3, 3])), 0.5)
        least = propulsion_w(way / duration) * duration + 20 * (40 - (roomy.start_altitude_m or 40))
        return roomy.replace(
            duration_s=duration, battery_j=draw(st.sampled_from([None, least * (1 + 1e-7), 1.1 * least]))
        )
