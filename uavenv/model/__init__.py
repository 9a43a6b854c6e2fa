"""A scenario as the kernels take it, the kinds of world, and whether a flight keeps its limits."""
