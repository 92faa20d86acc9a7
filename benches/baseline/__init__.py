"""What an expert could do instead of using fbdsim: translate the program to C++, and let gcc compile it.

The translation starts from the tape that goes to a microcontroller, so it too computes only what the ports depend on.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fbdsim
from baseline.scalar import Translation

Array = NDArray[Any]


def source(
    scheme: fbdsim.Scheme,
    code: Translation,
    fed: Sequence[str],
    held: Mapping[str, float],
    read: Sequence[str],
    recorded: bool,
) -> str:
    def port(name: str) -> tuple[str, str, str]:
        """Its variable, that variable's type, and the type that users see."""
        signal = scheme.signal(name)
        slot, element = signal._cell
        stored = code.slots[f"s{slot}"][1]
        return code.place(f"s{slot}", element), stored, signal.type if signal.type[-1].isdigit() else stored

    settings, feeds, results = [], [], []
    for name, value in held.items():
        variable, stored, _ = port(name)
        scale = 1000 if scheme.signal(name).type == "time" else 1
        settings.append(f"{variable} = {code.spread(stored, str(value * scale))};")
    for i, (variable, stored, shown) in enumerate(map(port, fed)):
        feeds.append(f"{variable} = {code.converted(stored, code.read(shown, f'in[{i}]'), shown)};")
    for i, (variable, stored, shown) in enumerate(map(port, read)):
        results.append(code.write(shown, f"out[{i}]", code.converted(shown, variable, stored), recorded))
    return "\n".join(
        [
            code.header,
            'extern "C" void run(void *const *in, void *const *out, i64 instances, i64 steps, i64 dt) {',
            f"for (i64 instance = 0; instance < instances; instance += {code.lanes}) {{",
            f"{code.value_type('bool')} faulted = {{}};",
            *code.declarations(temporary=False),
            *settings,
            "for (i64 step = 0; step < steps; step++) {",
            *code.declarations(temporary=True),
            *feeds,
            *code.scan(),
            *([*results, "}"] if recorded else ["}", *results]),
            code.write("bool", f"out[{len(read)}]", "faulted", False),
            "} }",
        ]
    )


def build(text: str, target: str) -> ctypes.CDLL:
    flags = ["-std=c++20", "-O3", "-fwrapv", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-Wno-psabi"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scan.cpp").write_text(text)
        command = [
            "g++",
            *flags,
            f"-march={target}",
            f"-I{Path(__file__).parent}",
            "-shared",
            "-fPIC",
            "scan.cpp",
            "-o",
            "scan.so",
        ]
        subprocess.run(command, cwd=folder, check=True)
        return ctypes.CDLL(str(Path(folder, "scan.so")))


def runner(
    library: ctypes.CDLL, lanes: int, inputs: Mapping[str, Array], like: Sequence[Array], steps: int, dt_ms: int
) -> Callable[[], list[Array]]:
    """A function that runs the series from a cold start, and gives its results in new arrays `like` those given."""
    instances = like[0].shape[-1]
    assert instances % lanes == 0

    def laid_out(values: Array) -> Array:
        return values.T if lanes == 1 else values

    series = [np.ascontiguousarray(laid_out(values)) for values in inputs.values()]

    def run() -> list[Array]:
        results = [*(np.empty(laid_out(a).shape, a.dtype) for a in like), np.empty(instances, np.uint8)]
        tables = [(ctypes.c_void_p * len(arrays))(*(a.ctypes.data for a in arrays)) for arrays in (series, results)]
        library.run(*tables, *map(ctypes.c_int64, (instances, steps, 1000 * dt_ms)))
        return [laid_out(values) for values in results[:-1]]

    return run
