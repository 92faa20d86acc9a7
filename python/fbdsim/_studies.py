"""Closed-loop models and Monte Carlo studies."""

__all__: list[str] = []
