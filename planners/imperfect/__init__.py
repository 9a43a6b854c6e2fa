"""Planners for a world with phase error, fading and location error.

`robust.py` plans in advance from their statistics. `replanning.py` and `open_replanning.py` decide slot by slot, from
what they observe.
"""
