"""Readers of users' files: scenarios, nodes and maps.

Start at `scenarios.py`. It reads a scenario file, and hands a node file to `nodes.py` and a map to
`maps/map_settings.py`. A reader's message has no subject ("has no rows: give ..."), because the caller puts the file's
name before it.
"""
