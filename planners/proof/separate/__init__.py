"""The bound for separate data, for one UAV or a fleet, in any world. Start at `branching.py`, with docs/proofs.md open.

Time has a price here, so a flight is a shortest tour on a lattice (`grounds.py`, `subset_tours.py`), whose costs come
from the prices (`pricing.py`). A linear program proposes those (`cutting_planes.py`). `hovering.py` has no speed limit.
"""
