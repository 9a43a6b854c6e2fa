"""Readers of scenario files and node files."""
