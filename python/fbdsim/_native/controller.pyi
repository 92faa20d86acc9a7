"""The native side of the fbd-runtime controller."""
