"""Planners and agents side by side. The command line, sweeps and the paper's figures also live here."""

from .comparing.comparison import Comparison, compare
from .comparing.statistics import Difference, Summary

__all__ = ["Comparison", "Difference", "Summary", "compare"]
