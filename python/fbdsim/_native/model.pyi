"""The native side of closed-loop models."""
