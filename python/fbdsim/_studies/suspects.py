"""Which parameters set the runs that fail apart from those that pass."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fbdsim._types import Array

if TYPE_CHECKING:
    from fbdsim._studies.result import Result

_COMPARED_RUNS = 20_000


class Suspect(NamedTuple):
    """A range of a parameter that holds nine in ten failures. Either end may be infinite."""

    name: str
    low: float
    high: float
    contrast: float
    """The share of failures within it less that of passes; 0 if chance could explain that."""


def suspects(result: "Result", requirement: str) -> list[Suspect]:
    """One for each drawn parameter, the most telling first."""
    met, random = result._verdicts(requirement), np.random.default_rng(0)
    failing, passing = (
        random.choice(runs, min(len(runs), _COMPARED_RUNS), replace=False) for runs in map(np.flatnonzero, (~met, met))
    )
    found = [_suspect(name, result[name][failing], result[name][passing]) for name in result._program.drawn]
    return sorted(found, key=lambda suspect: -suspect.contrast)


def _suspect(name: str, failing: Array, passing: Array) -> Suspect:
    if not len(failing) or not len(passing):
        return Suspect(name, -math.inf, math.inf, 0.0)

    def within(low: float, high: float) -> Suspect:
        failures, passes = (((low <= values) & (values <= high)).mean() for values in (failing, passing))
        return Suspect(name, low, high, float(failures - passes))

    p5, p10, p90, p95 = np.percentile(failing, (5, 10, 90, 95), method="nearest").tolist()
    best = max(within(p10, math.inf), within(-math.inf, p90), key=lambda suspect: suspect.contrast)
    if (middle := within(p5, p95)).contrast > best.contrast + 0.1:
        best = middle
    # About the 0.5% point of Kuiper's test, which covers every range at once.
    chance = 2 * math.sqrt(1 / len(failing) + 1 / len(passing))
    return best if best.contrast > chance else best._replace(contrast=0.0)
