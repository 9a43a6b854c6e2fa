"""Readers of maps: buildings, no-fly zones, and points that stand for nodes.

`formats.py` turns a file of any format into the layers of `features.py`. `map_settings.py` takes one layer from there
to a scenario's buildings or zones.
"""
