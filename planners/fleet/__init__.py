"""The planners for a fleet: several UAVs, of which each slot is heard at the one that hears it best.

Start at `search.py`, which is the method `joint`. It adds one UAV at a time (`joining.py`). Each time it divides the
mission into shifts (`shifts.py`), anneals those (`annealing.py`), and polishes the UAVs' paths in turn
(`polishing.py`). Last, it makes the UAVs keep their distance (`keeping_apart.py`).

Paths and gains are those of `open_world`. With U UAVs and N slots, *paths* are (U, N + 1, 3), each in the coordinates
of its own UAV's `World`: metres from that UAV's end. A point *on the map* is in the scenario's coordinates instead.
"""
