"""The native side of charts."""
