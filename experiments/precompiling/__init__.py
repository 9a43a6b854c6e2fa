"""Shortens a command's first run: other cores do small versions of its later work, and so fill the cache on disk."""
