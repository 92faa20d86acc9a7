"""The native side of diagrams, coverage and the comparison of revisions."""
