"""A result as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fbdsim._native import format_duration
from fbdsim._types import Array

if TYPE_CHECKING:
    from fbdsim._studies.result import Result

_SAMPLINGS = {"random": "", "lhs": ", Latin hypercube", "sobol": ", Sobol sequence"}
_UNITS = ((86_400_000 * 3, 86_400_000, "d"), (7_200_000, 3_600_000, "h"), (120_000, 60_000, "min"), (2000, 1000, "s"))
_COMPARED_RUNS = 20_000
_SHOWN_FAULTS = 10


def summary(result: "Result") -> str:
    program = result._program
    duration, dt = format_duration(program.steps * program.dt / 1000), format_duration(program.dt / 1000)
    title = f"{result.runs:,} runs of {duration} in steps of {dt}, seed {program.seed}{_SAMPLINGS[result._sampling]}"
    return "\n\n".join(filter(None, [title, _requirements(result), _measures(result), _faults(result)]))


def columns(header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """Nothing if there are no rows. Columns are set to the right, except those at the positions in `left`."""
    if not rows:
        return ""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (
        "  ".join(cell.ljust(widths[k]) if k in left else cell.rjust(widths[k]) for k, cell in enumerate(row))
        for row in (header, *rows)
    )
    return "\n".join(line.rstrip() for line in lines)


def percentiles(values: Array, ranks: Sequence[float]) -> Array:
    """Of the finite values."""
    finite = values[np.isfinite(values)].astype(np.float64)
    return np.percentile(finite, ranks) if len(finite) else np.full(len(ranks), np.nan)


def time_unit(longest: float) -> tuple[int, str]:
    """The milliseconds and the name of a unit that suits times up to `longest`."""
    return next(((size, name) for least, size, name in _UNITS if longest >= least), (1, "ms"))


def leanings(result: "Result", requirement: str) -> dict[str, float]:
    """How far each drawn parameter is higher (up to 1) or lower (to -1) in runs that fail; the strongest first.

    It is the rank-biserial correlation, and 0 where that is within four standard errors of 0.
    """
    met = result._verdicts(requirement)
    failing, passing = (runs[:: len(runs) // _COMPARED_RUNS + 1] for runs in map(np.flatnonzero, (~met, met)))
    found = dict.fromkeys(result._program.drawn, 0.0)
    if len(failing) and len(passing):
        chance = 4 * np.sqrt((1 / len(failing) + 1 / len(passing)) / 3)
        for name in found:
            others, values = np.sort(result[name][passing]), result[name][failing]
            below = (others.searchsorted(values, "left") + others.searchsorted(values, "right")).mean()
            leaning = float(below / len(others) - 1)
            found[name] = leaning if abs(leaning) > chance else 0.0
    return dict(sorted(found.items(), key=lambda item: -abs(item[1])))


def _requirements(result: "Result") -> str:
    digits, rows = max(1, len(str(result.runs - 1)) - 2), []
    for name in result._program.names("requirement"):
        estimate, low, high = (f"{share:.{digits}%}" for share in result.probability(name))
        failures = result.failures(name)
        strong = [(parameter, x) for parameter, x in leanings(result, name).items() if abs(x) > 0.2][:3]
        causes = ", ".join(f"{'high' if leaning > 0 else 'low'} {parameter}" for parameter, leaning in strong)
        example = (
            f"run {failures[0]} at {format_duration(result.failure_times(name)[failures[0]])}" if failures.size else ""
        )
        rows.append([name, estimate, f"{low} to {high}", f"{len(failures):,}", example, causes])
    header = ["requirement", "met", "95% interval", "failures", "such as", "mostly with"]
    return columns(header, rows, left=(0, 4, 5))


def _measures(result: "Result") -> str:
    rows = []
    for name in result._program.names("measure"):
        values = result[name]
        finite = values[np.isfinite(values)]
        figures = np.r_[finite.mean() if len(finite) else np.nan, percentiles(finite, (0, 5, 50, 95, 100))]
        if name in result._program.durations:
            size, unit = time_unit(figures[-1])
            name, figures = f"{name} ({unit})", figures / size
        missing = f"no value in {len(values) - len(finite):,} runs" if len(finite) < len(values) else ""
        rows.append([name, *map(_figure, figures), missing])
    return columns(["measure", "mean", "min", "5%", "median", "95%", "max", ""], rows, left=(0, 7))


def _figure(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def _faults(result: "Result") -> str:
    sites, firsts, counts = np.unique(result._faults["site"], return_index=True, return_counts=True)
    rows = []
    for k in np.argsort(-counts, kind="stable")[:_SHOWN_FAULTS]:
        (kind, place), (run, _, time) = result._sites[int(sites[k])], result._faults[firsts[k]].tolist()
        rows.append([kind, f"{counts[k]:,}", f"run {run} at {format_duration(time)}", place])
    more = f"\nand faults in {len(sites) - len(rows)} more places" if len(sites) > len(rows) else ""
    return columns(["fault", "runs", "such as", "place"], rows, left=(0, 2, 3)) + more if rows else "no faults"
