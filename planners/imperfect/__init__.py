"""Planners for a world with phase error, fading and location error."""
