"""Times fbdsim beside what its users could use instead: python benches/race.py [SECTION]...

Each figure is the best of several rounds, in which the contestants take turns. A ratio above 1 means that fbdsim wins.
"""

import dataclasses
import math
import sys
import time
import timeit
from collections.abc import Callable, Mapping
from pathlib import Path

import baseline
import numpy as np
import workloads
from baseline import Array
from baseline.scalar import Translation
from baseline.vector import VectorTranslation
from workloads import Workload

import fbdsim

DT = 100
PROCESSOR = Path("/proc/cpuinfo").read_text()
WIDEST = 64 if "avx512bw" in PROCESSOR else 32 if "avx2" in PROCESSOR else 16
# For each, the bytes of a vector register (0 for none), and gcc's -march.
SCALAR = {"gcc scalar": (0, "native")}
PEERS = SCALAR | {"gcc 128-bit": (16, "x86-64-v2"), f"gcc {8 * WIDEST}-bit, native": (WIDEST, "native")}


def best_times(runs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    best = dict.fromkeys(runs, math.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def report(title: str, times: Mapping[str, float], unit: str, scale: float) -> None:
    (first, ours), *others = times.items()
    peers = "".join(f"; {name} {seconds * scale:.2f} ({seconds / ours:.2f}x)" for name, seconds in others)
    print(f"{title}: {first} {ours * scale:.2f} {unit}{peers}", flush=True)


def simulated(
    work: Workload, inputs: Mapping[str, Array], instances: int, steps: int, threads: int = 1
) -> Callable[[], list[Array]]:
    sim = fbdsim.Simulation(work.scheme, instances=instances, dt=DT, threads=threads)

    def run() -> list[Array]:
        sim.reset()
        for name, value in work.held.items():
            sim[name] = value
        trace = sim.run(steps=steps, inputs=inputs, record=work.results if work.recorded else [])
        return [(trace if work.recorded else sim)[name] for name in work.results]

    return run


def as_c(work: Workload, code: Translation) -> str:
    return baseline.source(work.scheme, code, list(work.stimuli), work.held, work.results, work.recorded)


def against_gcc(work: Workload, instances: int, steps: int, peers: Mapping[str, tuple[int, str]]) -> None:
    inputs = work.inputs(steps, instances)
    runs = {"fbdsim": simulated(work, inputs, instances, steps)}
    expected = runs["fbdsim"]()
    tape = work.scheme._tape_text()
    for name, (register_bytes, target) in peers.items():
        code = VectorTranslation(tape, register_bytes) if register_bytes else Translation(tape)
        if isinstance(code, VectorTranslation) and not code.is_possible():
            print(f"{work.name}: {name} is left out, as the vector baseline has no loops or arrays")
            continue
        library = baseline.build(as_c(work, code), target)
        runs[name] = baseline.runner(library, code.lanes, inputs, expected, steps, DT)
        for found, wanted in zip(runs[name](), expected, strict=True):
            # The C library's math functions may differ from ours in the last bit.
            tolerance = 1e-4 if wanted.dtype.kind == "f" else 0
            np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance, err_msg=f"{name} differs on {work.name}")
    report(work.name, best_times(runs, 25), "ns", 1e9 / instances / steps)


def lanes() -> None:
    """An instance-step on one thread: 1,984 instances, 256 steps from a cold start."""
    own = [workloads.air_handler, workloads.interlocks, workloads.arithmetic, workloads.chart, workloads.noisy_plant]
    for work in [*(make() for make in own), *workloads.published()]:
        against_gcc(work, 1984, 256, PEERS)


def single() -> None:
    """A step of one instance, in a run of 200,000, and from Python."""
    for make in workloads.air_handler, workloads.interlocks, workloads.arithmetic:
        against_gcc(make(), 1, 200_000, SCALAR)
    names = {"sim": fbdsim.Simulation(workloads.air_handler().scheme), "add": np.add, "x": np.ones(1)}
    timers = {call: timeit.Timer(call, globals=names) for call in ("sim.step()", "add(x, x)")}
    calls = {call: lambda timer=timer: timer.timeit(10_000) for call, timer in timers.items()}
    report("from Python", best_times(calls, 25), "ns", 1e9 / 10_000)


def loop(runs: int = 4096, steps: int = 21_600) -> None:
    """A run-step of a thermostat study on one thread, compiling included, beside the loop written for Numba."""
    import numba

    rng = np.random.default_rng(0)
    taus, outsides = rng.uniform(1800, 3600, runs), rng.normal(0, 6, runs)

    @numba.njit
    def heater_starts(tau: float, outside: float) -> int:
        temp, heating, starts = 18.0, False, 0
        for _ in range(steps):
            reading, was_heating = np.int32(np.rint(temp * 100)), heating
            heating = reading <= (2400 if heating else 2000)
            starts += heating > was_heating
            temp += (outside + 35 * heating - temp) / tau
        return starts

    model = workloads.room(taus, outsides)
    both = {
        "fbdsim": lambda: fbdsim.study(model, runs=runs, duration=1000 * steps, dt=1000, threads=1)["starts"],
        "Numba": lambda: np.array(list(map(heater_starts, taus, outsides))),
    }
    np.testing.assert_equal(both["fbdsim"](), both["Numba"]())
    report("thermostat", best_times(both, 5), "ns", 1e9 / runs / steps)


def scaling() -> None:
    """An instance-step of the noisy plant, by threads and by instances."""
    work = workloads.noisy_plant()
    by_threads = {f"{count} threads": simulated(work, {}, 100_000, 200, count) for count in (2, 1)}
    report("100,000 instances", best_times(by_threads, 9), "ns", 1e9 / 100_000 / 200)
    for work in workloads.noisy_plant(), workloads.interlocks():
        runs = {}
        for instances in 1000, 10_000, 100_000, 1_000_000:
            held = {name: series[0] for name, series in work.inputs(1, instances).items()}
            run = simulated(dataclasses.replace(work, held=held), {}, instances, 200)
            runs[f"{instances:,}"] = lambda run=run, times=1_000_000 // instances: [run() for _ in range(times)]
        report(work.name, best_times(runs, 3), "ns", 1e9 / 1_000_000 / 200)


def first_step(text: bytes) -> Callable[[], object]:
    return lambda: fbdsim.Simulation(workloads.load(text), instances=1984, dt=DT).step()


def startup() -> None:
    """From the file's bytes to the first step, beside gcc compiling the same scheme; and by size."""
    work, text = workloads.interlocks(), workloads.random_text(workloads.LOGIC, 400)
    code = as_c(work, Translation(work.scheme._tape_text()))
    report(
        work.name,
        best_times({"fbdsim": first_step(text), "gcc scalar": lambda: baseline.build(code, "native")}, 3),
        "ms",
        1e3,
    )
    for name, kinds in ("logic", workloads.LOGIC), ("mixed", workloads.LOGIC + workloads.ARITHMETIC):
        sizes = {
            f"{blocks:,} blocks": first_step(workloads.random_text(kinds, blocks)) for blocks in (400, 4000, 40_000)
        }
        report(name, best_times(sizes, 3), "ms", 1e3)


if __name__ == "__main__":
    sections: dict[str, Callable[[], None]] = {f.__name__: f for f in (lanes, single, loop, scaling, startup)}
    for name in sys.argv[1:] or sections:
        print(f"\n{name}: {sections[name].__doc__}")
        sections[name]()
