from collections.abc import Sequence
from os import PathLike
from typing import Any, Literal, final

from fbdsim._types import Duration, SchemeLike

__all__ = ["Scheme", "Signal", "__version__", "as_scheme", "format_duration", "load", "microseconds", "read_text"]
__version__: str

@final
class Signal:
    """A named value of a scheme: an input, an output, a parameter or an inner signal."""

    @property
    def name(self) -> str: ...
    @property
    def aliases(self) -> list[str]:
        """Other names that reach it, such as an image's captions and hints."""
    @property
    def role(self) -> Literal["input", "output", "parameter", "inner"]: ...
    @property
    def type(self) -> str:
        """One of bool, i8 to i64, u8 to u64, f32, f64, time (in milliseconds), event and enumeration."""
    @property
    def default(self) -> float:
        """Its value after a cold start."""
    @property
    def limits(self) -> tuple[float, float] | None:
        """The least and greatest values, where the file declares them."""
    @property
    def choices(self) -> list[str] | None:
        """The names of an enumeration's values."""
    @property
    def pin(self) -> int | None: ...
    @property
    def place(self) -> str:
        """Where the file declares it."""

@final
class Scheme:
    """A loaded program, whatever its format was."""

    @property
    def name(self) -> str: ...
    @property
    def language(self) -> str: ...
    @property
    def warnings(self) -> list[str]: ...
    @property
    def inputs(self) -> dict[str, Signal]: ...
    @property
    def outputs(self) -> dict[str, Signal]: ...
    @property
    def parameters(self) -> dict[str, Signal]: ...
    @property
    def signals(self) -> dict[str, Signal]:
        """The ports, and every named inner signal."""
    @property
    def operations(self) -> int:
        """The size of one scan in primitive operations, before it is optimised."""
    @property
    def state_bytes(self) -> int:
        """The state of one instance."""
    def signal(self, name: str) -> Signal:
        """Find a signal by name or alias, or raise a KeyError that suggests the nearest."""
    def _scheme(self) -> Scheme: ...
    def _fingerprint(self) -> int: ...
    def __reduce__(self) -> tuple[Any, ...]: ...

def as_scheme(scheme: SchemeLike, /) -> Scheme: ...
def microseconds(duration: Duration, /) -> int: ...
def format_duration(duration: Duration, /) -> str: ...
def read_text(file: str | PathLike[str]) -> tuple[str, str | None]: ...
def load(
    file: str | PathLike[str],
    content: bytes | None,
    library: Sequence[str | PathLike[str]],
    options: tuple[str | None, str | None, str | None],
) -> Scheme: ...
