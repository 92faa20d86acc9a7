"""Event-driven blocks with an execution control chart."""

__all__: list[str] = []
