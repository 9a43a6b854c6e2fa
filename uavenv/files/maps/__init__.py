"""Readers of maps: buildings, no-fly zones, and points that stand for nodes."""
