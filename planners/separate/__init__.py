"""The planners for separate data, for one UAV or a fleet, in any world.

Start at `search.py`, which is the method `joint`. It anneals the order of the nodes and their division among the UAVs
(`routes.py`), and polishes the best flights with the open world's `polish.py`. A flight's exact shares and powers come
last, from `uavenv.physics.schedules`.

Units are those of `open_world`. With U UAVs, *paths* are (U, N + 1, 3), each in its own UAV's `World`, even if U is 1.
"""
