"""Event-driven blocks with an execution control chart."""

from fbdsim._charts.chart import Chart

__all__ = ["Chart"]
