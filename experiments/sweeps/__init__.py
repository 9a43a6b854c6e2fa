"""Grids of scenarios, methods and seeds, run on many cores and kept in a journal."""
