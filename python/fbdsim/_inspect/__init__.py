"""Plots, diagrams, coverage and the comparison of revisions."""

from fbdsim._inspect.comparison import Comparison, Difference, diff
from fbdsim._inspect.coverage import Coverage
from fbdsim._inspect.drawing import Drawing, draw
from fbdsim._inspect.timing import plot_trace as plot_trace

__all__ = ["Comparison", "Coverage", "Difference", "Drawing", "diff", "draw"]
