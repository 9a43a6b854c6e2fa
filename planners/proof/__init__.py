"""The proven bound. docs/proofs.md has the argument."""
