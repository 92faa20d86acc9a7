"""Recorded signals."""

import difflib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fbdsim._errors import UnknownNameError
from fbdsim._files import replacing
from fbdsim._native import Scheme, Signal
from fbdsim._types import Array, FilePath


class Trace(Mapping[str, Array]):
    """A mapping from each recorded name to an array of shape (samples, instances).

    `time` has the milliseconds of each sample. With a `scheme`, a signal is also found by its other names.
    """

    def __init__(self, time: Array, signals: Mapping[str, Array], scheme: Scheme | None = None) -> None:
        self.time, self.scheme = time, scheme
        self._signals = dict(signals)

    def __getitem__(self, name: str) -> Array:
        if name in self._signals:
            return self._signals[name]
        if signal := self._signal(name):
            for recorded, values in self._signals.items():
                if (other := self._signal(recorded)) and other.name == signal.name:
                    return values
            raise UnknownNameError(f"'{name}' was not recorded; name it in record=[...]")
        nearest = difflib.get_close_matches(str(name), self._signals, 1, 0)
        raise UnknownNameError(f"the trace has no '{name}'" + "".join(f"; did you mean '{n}'?" for n in nearest))

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def __len__(self) -> int:
        return len(self._signals)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Trace)
            and self.keys() == other.keys()
            and np.array_equal(self.time, other.time)
            and all(np.array_equal(values, other[name], equal_nan=True) for name, values in self.items())
        )

    def __repr__(self) -> str:
        return f"<Trace of {len(self.time)} samples of {self.instances} instances: {', '.join(self) or 'no signals'}>"

    @property
    def instances(self) -> int:
        return next((values.shape[1] for values in self._signals.values()), 0)

    def select(self, instance: int) -> "Trace":
        """The trace of one instance."""
        if not -self.instances <= instance < self.instances:
            raise ValueError(f"there is no instance {instance} among the trace's {self.instances}")
        return Trace(self.time, {name: values[:, [instance]] for name, values in self.items()}, self.scheme)

    def to_pandas(self) -> Any:
        """A DataFrame with a column a signal, indexed by time in ms and, if there are several, by instance."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install 'fbdsim[pandas]'") from error
        if self.instances > 1:
            index = pd.MultiIndex.from_product([self.time, range(self.instances)], names=["time", "instance"])
        else:
            index = pd.Index(self.time, name="time")
        return pd.DataFrame({name: values.reshape(-1) for name, values in self.items()}, index=index)

    def save(self, path: FilePath) -> None:
        """Write a .csv, .npz or .vcd file, whole or not at all."""
        from fbdsim._trace_files import writer_for

        write = writer_for(Path(path))
        with replacing(path) as temporary:
            write(self, temporary)

    def plot(self, *args: Any, **options: Any) -> Any:
        """Draw a timing diagram, booleans as stacked lanes above the analogue signals."""
        from fbdsim import _inspect

        return _inspect.plot_trace(self, *args, **options)  # type: ignore[attr-defined,unused-ignore]

    def _signal(self, name: str) -> Signal | None:
        try:
            return self.scheme.signal(name) if self.scheme and isinstance(name, str) else None
        except KeyError:
            return None
