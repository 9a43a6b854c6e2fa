"""The bound for a fleet. Start at `reach_bound.py`."""
