"""The narrowest families that hold a path. They leave the lattice no room to make up for a fault."""

import numpy as np

from uavenv.planners.proof.lattice.grid import DIRECTIONS, Limits


def narrowest_limits(frame, path, rng):
    """Every excursion at the path's own, two visits in directions and two toward landmarks, and cuts in three slots.

    A visit is to the path's farthest point, or to a level that it passes between two slots.
    """
    distances = np.linalg.norm(path[:, None] - frame.landmarks, axis=2)
    progress = np.column_stack([path @ DIRECTIONS.T, -distances])
    visited = [*rng.choice(64, 2, replace=False), *rng.integers(64, progress.shape[1], 2)]
    visits = [(i, progress[:, i].max() - rng.choice([0, rng.random()]) * np.ptp(progress[:, i])) for i in visited]
    least = tuple(sorted(visits, key=lambda visit: (progress[:, visit[0]] >= visit[1]).argmax()))
    cuts = tuple((slot, i, progress[slot, i]) for slot in rng.integers(1, frame.slots, 3) for i in range(0, 64, 16))
    return Limits(progress.max(axis=0), least, cuts)
