"""The search over families of paths, which chooses the prices and the lattices that a bound is proven on."""
