"""Planners and agents side by side, and over grids of settings. The commands and the paper's figures live here too."""

from .comparing.comparison import Comparison, compare
from .comparing.curves import learning_curves
from .comparing.statistics import Difference, Summary
from .figures.labels import Latex
from .sweeps.sweeping import Sweep, sweep

__all__ = ["Comparison", "Difference", "Latex", "Summary", "Sweep", "compare", "learning_curves", "sweep"]
