"""The types that several modules accept."""

from datetime import timedelta
from os import PathLike
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike, NDArray

from fbdsim._native import Scheme

Array: TypeAlias = NDArray[Any]
Duration: TypeAlias = float | str | timedelta
"""Milliseconds as a number, a text such as "250ms", "2h" or "T#1m30s", or a timedelta."""
FilePath: TypeAlias = str | PathLike[str]
Values: TypeAlias = ArrayLike | timedelta


class SchemeLike(Protocol):
    """A loaded scheme, a Model or a Chart."""

    def _scheme(self) -> Scheme: ...
