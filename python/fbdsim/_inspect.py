"""Plots, diagrams, coverage and the comparison of revisions."""

__all__: list[str] = []
