"""The compiled step and its state. Start at `step.py`."""
