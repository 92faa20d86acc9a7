"""One fbd-runtime controller with its services."""

__all__: list[str] = []
