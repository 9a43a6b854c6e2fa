"""Where paths may go: the lattice, its limits, and the best path on it by dynamic programming."""
