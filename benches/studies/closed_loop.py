"""A plant with its controller, described once for fbdsim and for its peers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from baseline import Array

#: Named numbers, in whatever form a contestant computes with.
Values = dict[str, Any]
#: A contestant's `sqrt`, `exp`, `sin`, `cos`, `rint`, `minimum`, `maximum`, `where` and `lookup`.
Functions = Any
#: Makes all runs, and gives the final states, one row a state.
Study = Callable[[], Array]


@dataclass(frozen=True)
class Table:
    """A curve through evenly spaced points from 0 to `end`. The peers need no search in it."""

    end: float
    values: tuple[float, ...]

    @property
    def intervals(self) -> int:
        return len(self.values) - 1


@dataclass(frozen=True)
class Controller:
    """It has the input `reading`."""

    #: The program that fbdsim loads.
    source: bytes
    #: What it keeps from scan to scan, all 0 at first. The first is its output.
    memory: tuple[str, ...]
    #: The same program for the peers. It gives the new memory.
    scan: Callable[[Functions, Values], Values]


@dataclass(frozen=True)
class ClosedLoop:
    name: str
    controller: Controller
    dt_ms: int
    #: The range from which each parameter is drawn.
    parameters: dict[str, tuple[float, float]]
    #: The initial value of each state.
    states: dict[str, float]
    reading: Callable[[Functions, Values], Any]
    rates: Callable[[Functions, Values], Values]
    method: Literal["rk4", "euler"] = "rk4"

    def draws(self, runs: int) -> dict[str, Array]:
        rng = np.random.default_rng(0)
        return {name: rng.uniform(low, high, runs) for name, (low, high) in self.parameters.items()}

    def initial(self) -> dict[str, float]:
        """The states, and then the controller's memory."""
        return self.states | dict.fromkeys(self.controller.memory, 0.0)

    def step(self, f: Functions, before: Values) -> Values:
        """What the peers compute in a step: a scan, and then the new states with the controller's output held."""
        memory = self.controller.scan(f, before | {"reading": self.reading(f, before)})
        dt = self.dt_ms / 1000

        def advanced(rates: Values, seconds: float) -> Values:
            return {name: before[name] + seconds * rates[name] for name in self.states}

        first = self.rates(f, before | memory)
        if self.method == "euler":
            return advanced(first, dt) | memory
        second = self.rates(f, before | memory | advanced(first, dt / 2))
        third = self.rates(f, before | memory | advanced(second, dt / 2))
        fourth = self.rates(f, before | memory | advanced(third, dt))
        sums = {name: first[name] + 2.0 * (second[name] + third[name]) + fourth[name] for name in self.states}
        return advanced(sums, dt / 6) | memory
