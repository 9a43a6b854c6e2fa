"""The planners for an open world, whose gains have edges and whose flights have obstacles."""
