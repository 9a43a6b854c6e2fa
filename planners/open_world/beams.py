"""The gains that a planner's world gives in the beams of its array. Without one, they are its plain gains."""

import numpy as np

from uavenv.physics.loudest_beams import loudest_beams
from uavenv.physics.prices import Goal
from uavenv.physics.transmitters import sinr
from uavenv.physics.world import World

from ..core.beam_choice import in_best_beams, with_chosen_beams
from .world_view import planning_gains


def heard_gains(world: World, points: np.ndarray, goal: Goal, prices: np.ndarray) -> np.ndarray:
    """Return the gains (K, P) at the points (P, 3), each in the beam that is best there at these prices."""
    gains = planning_gains(world, points)
    return gains if world.antennas is None else in_best_beams(world, points, gains, goal, prices)


def priced_gains(
    world: World, points: np.ndarray, goal: Goal, tolerance: float, guess: np.ndarray | None = None
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the value, the prices and the gains (K, N) of slots at the points (N, 3), with their beams chosen."""
    return with_chosen_beams(world, points, planning_gains(world, points), goal, tolerance, guess)


def uniform_snr(world: World, points: np.ndarray) -> np.ndarray:
    """Return the SINR at each of the points (P, 3) if every node sends its average power, or its peak if lower."""
    gains, transmitters = planning_gains(world, points), world.transmitters
    powers = np.minimum(transmitters.peaks, 1.0)[:, None] if transmitters else np.ones((len(gains), 1))
    if world.antennas is None:
        return sinr(gains, powers, transmitters)
    _, in_beams = loudest_beams(world.antennas, world.radio.nodes, points, gains, powers, transmitters)
    return sinr(in_beams, powers, transmitters)
