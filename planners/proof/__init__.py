"""The proven bound. docs/bound.md has the argument."""
