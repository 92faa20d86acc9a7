"""Many instances of one scheme, stepped together."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np

from fbdsim import _native
from fbdsim._native import microseconds
from fbdsim._progress import progress
from fbdsim._snapshot import Snapshot
from fbdsim._trace import Trace
from fbdsim._types import Array, Duration, FilePath, SchemeLike, Values
from fbdsim._values import count, steps_in, to_microseconds


class Fault(NamedTuple):
    """The first fault of an instance. `time` is in milliseconds."""

    instance: int
    kind: str
    place: str
    time: float


class Simulation(_native.Simulation):
    """A batch of instances of a scheme, a Model or a Chart, compiled and given a cold start.

    `dt` is the time from one scan to the next. `engine` is "jit", "interp" or, for an fbd-runtime scheme, "image".
    `threads=None` uses every core. Random numbers are keyed by `seed` and by the instance's number, which starts at
    `first_instance`: so `instances=1, first_instance=k` is instance k of a larger batch.
    """

    def __new__(
        cls,
        scheme: SchemeLike,
        instances: int = 1,
        *,
        dt: Duration = 10,
        engine: Literal["jit", "interp", "image"] | str = "jit",
        threads: int | None = None,
        seed: int = 0,
        first_instance: int = 0,
    ) -> "Simulation":
        instances, threads = count(instances, "instances", 1), None if threads is None else count(threads, "threads", 1)
        keys = count(seed, "seed", bits=64), count(first_instance, "first_instance")
        return super().__new__(cls, scheme, instances, dt, engine, threads, *keys)

    def __repr__(self) -> str:
        return f"<Simulation of {self.scheme.name}: {self.instances} instances on {self.engine}, {self.steps} steps>"

    @property
    def storage(self) -> Array:
        """The storage cells of an fbd-runtime scheme, in shape (instances, cells)."""
        cells = self._storage()
        return np.stack(cells, axis=1) if cells else np.zeros((self.instances, 0), np.int32)

    @property
    def faults(self) -> list[Fault]:
        """The first fault of each instance that has had one."""
        return [Fault(*fault) for fault in self._faults()]

    def run(
        self,
        steps: int | None = None,
        *,
        duration: Duration | None = None,
        dt: Duration | Sequence[Duration] | Array | None = None,
        inputs: Mapping[str, Values] | None = None,
        record: str | Iterable[str] | None = None,
        every: int = 1,
    ) -> Trace:
        series = list(inputs.items()) if inputs is not None else []
        intervals = None if dt is None else to_microseconds(dt)
        if duration is not None:
            steps = steps_in(duration, microseconds(self.dt) if intervals is None else int(intervals))
        steps = count(steps or 0, "steps")
        names = None if record is None else [record] if isinstance(record, str) else list(record)
        request: Any = steps, None if intervals is None else intervals.reshape(-1), series, [], names, every
        with progress(steps, "step") as report:
            time, signals, _ = self._run(request, report)
        return Trace(time, {name: values.reshape(-1, self.instances) for name, values in signals}, self.scheme)

    def snapshot(self, instance: int | None = None) -> Snapshot:
        """All state, with the clock, faults and forces: of every instance, or of one."""
        whole = Snapshot(self._snapshot())
        return whole if instance is None else whole.select(instance)

    def restore(self, snapshot: Snapshot | FilePath) -> None:
        """Go back to a snapshot, or to one in a file. That of a single instance is copied into every instance."""
        self._restore((snapshot if isinstance(snapshot, Snapshot) else Snapshot.load(snapshot))._state)

    def force(self, name: str, value: Values, *, where: Values | None = None) -> None:
        """Hold any signal at one value, or one an instance, until `release`. `where` is a mask of the instances."""
        mask = None if where is None else np.asarray(where)
        if mask is not None and (mask.dtype != bool or mask.shape != (self.instances,)):
            raise ValueError(f"where must be an array of {self.instances} booleans, one an instance")
        self._force(name, value, None if mask is None else mask.tolist())

    def release(self, *names: str) -> None:
        """End the named forces, or all. An input returns to its set value; other signals wait for the program."""
        for name in [self.scheme.signal(name).name for name in names] or self.forced:
            self._release(name)

    def set_calendar(self, date: str | datetime | Sequence[str | datetime] | Array) -> None:
        """Make the scheme's clock inputs follow time from `date`, such as "2025-03-30 06:00", or one an instance."""
        items = np.asarray(date)
        if items.dtype.kind not in "MOU" or items.ndim > 1:
            raise TypeError("the calendar takes a datetime or an ISO date, or one an instance")
        if items.dtype.kind != "M":  # The controller's clock shows local time, so a time zone is left aside.
            dates = (datetime.fromisoformat(str(item)).replace(tzinfo=None) for item in items.flat)
            items = np.array(list(dates), "datetime64[us]")
        self._set_calendar(items.astype("datetime64[us]").astype(np.int64).reshape(-1))

    def random_toggle(self, name: str, hold: Duration, *, off: Duration | None = None) -> None:
        """Switch an input between 0 and 1 at random, after `hold` on average. `off` gives 0 a mean time of its own."""
        self._random_toggle(name, microseconds(hold), microseconds(hold if off is None else off))

    def random_steps(self, name: str, low: Values, high: Values, hold: Duration) -> None:
        """Make an input jump to a value drawn evenly from `low` to `high`, after `hold` on average."""
        self._random_values(name, (low, high), None, microseconds(hold))

    def random_walk(self, name: str, low: Values, high: Values, step: float = 1, hold: Duration = 0) -> None:
        """Start an input anywhere from `low` to `high`, and move it by up to `step` after `hold`, or at every scan."""
        self._random_values(name, (low, high), step, microseconds(hold))
