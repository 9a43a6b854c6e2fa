"""Planners and agents side by side, and over grids of settings. The commands and the paper's figures live here too."""

from .comparing.comparison import Comparison, compare
from .comparing.statistics import Difference, Summary
from .sweeps.sweeping import Sweep, sweep

__all__ = ["Comparison", "Difference", "Summary", "Sweep", "compare", "sweep"]
