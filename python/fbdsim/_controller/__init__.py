"""One fbd-runtime controller with its services."""

from fbdsim._controller.controller import Controller

__all__ = ["Controller"]
