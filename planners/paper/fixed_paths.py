"""The three paths of the paper's Remark 3.1, each with the best powers along it."""

import contextlib
import math

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import normalise
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.radio import Mission, coherent_snr, gains_at
from uavenv.scenario import DoesNotFit

from ..core.allocation import with_best_powers
from ..core.hovering import FINE, best_hovering
from ..core.tours import shortest_order, straight_path, tour_length, tour_path, within_reach

_ROUNDING = 1e-9  # in altitudes: a tour that is too long by no more than this fits
_JUST_IN_REACH = 1e-12  # relative: with no time to spare, this keeps the points on the straight line

# The search of `loudest_point`. A finer grid is less likely to miss a narrow peak, and more zooms place it better.
_GRID_SIDE = 41  # points
_LINE_POINTS = 65  # on the straight line, which is in reach even if no point of the grid is
_ZOOMS = 8
_ZOOM = 4  # each grid's side is this many times shorter than the last's


def straight(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Fly the paper's "power design only": a straight line at constant speed."""
    return with_best_powers(scenario, objective, straight_path(normalise(scenario)))


def fly_hover_fly(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Hover at the point in reach where uniform power gives the highest SNR."""
    mission = normalise(scenario)
    path = tour_path(mission, loudest_point(mission)[None], np.ones(1), whole_slots=False)
    return with_best_powers(scenario, objective, within_reach(mission, path))


def hover_and_fly(scenario: Scenario, objective: SharedObjective) -> Plan:
    """Fly the paper's "successive hover-and-fly": the shortest tour of the relaxed problem's hovering points."""
    mission = normalise(scenario)
    hovering = best_hovering(mission, FINE)
    order = shortest_order(hovering.points, mission.end)
    length = tour_length(hovering.points[order], mission.end, grain=0.0)
    if length > mission.reach * mission.slots + _ROUNDING:
        raise DoesNotFit(
            f"duration_s is too short for hover-and-fly, whose tour is {length * scenario.altitude_m:.0f} m where the "
            f"UAV can fly {scenario.reach_m * scenario.slots:.0f} m: give more time, or choose another method"
        )
    path = tour_path(mission, hovering.points[order], hovering.shares[order], whole_slots=False)
    return with_best_powers(scenario, objective, within_reach(mission, path))


def paper_starts(scenario: Scenario, objective: SharedObjective) -> list[Plan]:
    """Return the plans of those of the three paths that fit the mission."""
    plans = [straight(scenario, objective), fly_hover_fly(scenario, objective)]
    with contextlib.suppress(DoesNotFit):
        plans.append(hover_and_fly(scenario, objective))
    return plans


def loudest_point(mission: Mission) -> np.ndarray:
    """Return the point with the highest SNR at uniform power, among those that leave time to reach the end.

    It searches a grid, and then ever finer ones about the best point so far.
    """
    places = mission.places
    low, high = places.min(axis=0), places.max(axis=0)
    longest = max(mission.reach * mission.slots, math.hypot(*mission.end)) * (1 + _JUST_IN_REACH)
    known = np.vstack([places, np.linspace(0, 1, _LINE_POINTS)[:, None] * mission.end])
    for _ in range(_ZOOMS):
        axes = [np.linspace(a, b, _GRID_SIDE) for a, b in zip(low, high, strict=True)]
        points = np.vstack([known, np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)])
        lengths = np.linalg.norm(points, axis=1) + np.linalg.norm(points - mission.end, axis=1)
        points = points[lengths <= longest]
        best = points[coherent_snr(gains_at(mission, points)).argmax()]
        half_side = (high - low) / (2 * _ZOOM)
        low, high = best - half_side, best + half_side
        known = best[None]
    return best
