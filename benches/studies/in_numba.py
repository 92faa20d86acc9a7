"""A closed loop as an expert writes it for Numba: the inner loop goes over a tile of runs, so LLVM vectorises it.

It has `fastmath`, since fbdsim too may rearrange a plant's arithmetic.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from baseline import Array

from studies.closed_loop import ClosedLoop, Study, Table

TILE = 128
# The columns of a tile lie in one array at fixed offsets, so LLVM can see that they do not overlap.
TEMPLATE = """
def all_runs(columns, steps):
    tile = np.empty({tile} * {columns})
    for first in range(0, columns.shape[1], {tile}):
        for column in range({columns}):
            for run in range({tile}):
                tile[{tile} * column + run] = columns[column, first + run]
        for _ in range(steps):
            for run in range({tile}):
                {step}
        for column in range({columns}):
            for run in range({tile}):
                columns[column, first + run] = tile[{tile} * column + run]
"""


class Recorder:
    """Writes down the arithmetic of a step, as one assignment for each operation."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        #: What the lines refer to by name.
        self.globals: dict[str, Any] = {"np": np}

    def assign(self, expression: str) -> "Variable":
        name = f"v{len(self.lines)}"
        self.lines.append(f"{name} = {expression}")
        return Variable(self, name)

    def __getattr__(self, function: str) -> Callable[[object], "Variable"]:
        """A function of NumPy, such as `sqrt`."""
        return lambda x: self.assign(f"np.{function}({x})")

    def minimum(self, a: object, b: object) -> "Variable":
        return self.assign(f"min({a}, {b})")

    def maximum(self, a: object, b: object) -> "Variable":
        return self.assign(f"max({a}, {b})")

    def where(self, condition: object, a: object, b: object) -> "Variable":
        return self.assign(f"{a} if {condition} else {b}")

    def lookup(self, x: "Variable", table: Table) -> "Variable":
        name = f"table{id(table)}"
        self.globals[f"{name}_values"] = np.array(table.values)
        self.globals[f"{name}_slopes"] = np.diff(table.values, append=table.values[-1])
        position = self.minimum(self.maximum(x * (table.intervals / table.end), 0.0), float(table.intervals))
        index = self.assign(f"np.uint32(np.int32({position}))")
        return self.assign(f"{name}_values[{index}] + ({position} - np.int32({index})) * {name}_slopes[{index}]")


def operator(form: str) -> Callable[["Variable", object], "Variable"]:
    return lambda this, other: this.recorder.assign(form.format(this=this, other=other))


class Variable:
    """A number in the recorded code."""

    def __init__(self, recorder: Recorder, name: str) -> None:
        self.recorder = recorder
        self.name = name

    def __str__(self) -> str:
        return self.name

    __add__ = operator("{this} + {other}")
    __radd__ = operator("{other} + {this}")
    __sub__ = operator("{this} - {other}")
    __rsub__ = operator("{other} - {this}")
    __mul__ = operator("{this} * {other}")
    __rmul__ = operator("{other} * {this}")
    __truediv__ = operator("{this} / {other}")
    __le__ = operator("{this} <= {other}")


def compiled(loop: ClosedLoop, names: list[str]) -> Any:
    """A function that advances an array with a row for each of `names`, and an element for each run."""
    recorder = Recorder()
    places = {name: f"tile[{TILE * column} + run]" for column, name in enumerate(names)}
    after = loop.step(recorder, {name: recorder.assign(place) for name, place in places.items()})
    stores = [f"{places[name]} = {value}" for name, value in after.items()]
    exec(TEMPLATE.format(tile=TILE, columns=len(names), step="; ".join(recorder.lines + stores)), recorder.globals)
    return numba.njit(recorder.globals["all_runs"], fastmath=True, error_model="numpy")


def prepare(loop: ClosedLoop, draws: dict[str, Array], steps: int) -> Study:
    start = loop.initial() | draws
    all_runs = compiled(loop, list(start))

    def study() -> Array:
        columns = np.array(np.broadcast_arrays(*start.values()))
        assert columns.shape[1] % TILE == 0
        all_runs(columns, steps)
        return columns[: len(loop.states)]

    return study
