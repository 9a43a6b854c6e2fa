"""The planners for an open world, whose gains have edges and whose flights have obstacles.

Start at `multistart.py`, which is the method `joint`. It draws first paths (`initial_paths.py`), improves each to a
local optimum (`polish.py`), and tries to leave that for a better one (`perturbations.py`, `hops.py`).

Units are those of `uavenv.physics.world`: metres from the end point. With K nodes and N slots, a *path* is (N + 1, 3):
the start, then the position at which each slot is heard. Slot n's *link* is its flight from position n to position
n + 1. A *stay* is a run of slots that hover at one point, and a *leg* leads from one stay to the next. Gains are (K, N)
along a path, or (K, P) at P points.
"""
