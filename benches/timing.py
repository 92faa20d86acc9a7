"""Times contestants against each other, and prints the outcome."""

import math
import time
from collections.abc import Callable, Mapping


def best_times(
    runs: Mapping[str, Callable[[], object]], rounds: int, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """Each contestant's shortest time in seconds. They take turns, so that a busy spell slows them all."""
    best = dict.fromkeys(runs, math.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            start = clock()
            run()
            best[name] = min(best[name], clock() - start)
    return best


def report(title: str, times: Mapping[str, float], unit: str, scale: float) -> None:
    """Prints each time multiplied by `scale`, and its ratio to the first."""
    (first, ours), *others = times.items()
    peers = "".join(f"; {name} {seconds * scale:.2f} ({seconds / ours:.2f}x)" for name, seconds in others)
    print(f"{title}: {first} {ours * scale:.2f} {unit}{peers}", flush=True)
