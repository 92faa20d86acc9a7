"""The sections of `race.py` that time closed loops. All run on one thread, and are timed by CPU time."""

import time

import numpy as np
from timing import best_times, report

from studies import in_fbdsim, plants


def studies(runs: int = 4096, steps: int = 4000) -> None:
    """A run-step of a closed-loop study on one thread, beside tiled Numba and JAX; and each one's first call."""
    # The other sections work without Numba and JAX.
    from studies import in_jax, in_numba

    for loop in plants.ALL:
        draws = loop.draws(runs)
        contestants = {
            "fbdsim": in_fbdsim.prepare(loop, draws, steps),
            "Numba tiled": in_numba.prepare(loop, draws, steps),
            "JAX": in_jax.prepare(loop, draws, steps),
        }
        first = best_times(contestants, 1, time.process_time)
        expected = contestants["fbdsim"]()
        assert np.isfinite(expected).all(), f"{loop.name} is unstable"
        for name, run in contestants.items():
            np.testing.assert_allclose(run(), expected, rtol=1e-7, atol=1e-7, err_msg=f"{name} differs on {loop.name}")

        best = best_times(contestants, 5, time.process_time)
        strongest = min(["Numba tiled", "JAX"], key=best.__getitem__)
        scale = 1e9 / runs / steps
        print(f"{loop.name}: {best[strongest] / best['fbdsim']:.2f}x the strongest peer, {strongest}")
        report("  best call", best, "ns", scale)
        report("  first call, with compiling", first, "ns", scale)


def states(runs: int = 1024, state_steps: int = 1_200_000) -> None:
    """A state-step of a linear chain on one thread, by its length. A longer chain makes fewer steps."""
    for cells in 3, 24, 240, 1000:
        loop = plants.heated_rod(cells)
        steps = state_steps // cells
        study = {"fbdsim": in_fbdsim.prepare(loop, loop.draws(runs), steps)}
        first = best_times(study, 1, time.process_time)
        times = best_times(study, 3, time.process_time) | {"first call, with compiling": first["fbdsim"]}
        report(f"{cells:,} states", times, "ns", 1e9 / runs / steps / cells)
