"""Times the C library beside the same scheme compiled by gcc, in one run. Needs the yardstick beside the checkout."""

import ctypes
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[3] / "shared"
STEPS, INSTANCES, DT = 256, 16, 100

sys.dont_write_bytecode = True
sys.path.insert(0, str(SHARED / "yardstick"))
from baseline import best_times, compiled, stimulus  # noqa: E402
from fbdimage import pack, read_editor  # noqa: E402


def race(library, name):
    elements = read_editor((SHARED / "cases/fbd-runtime/editor" / f"{name}.fbd").read_bytes())
    pins = {kind: [element for element in elements if element.kind == kind] for kind in ("IN_PIN", "OUT_PIN")}
    for group in pins.values():
        for number, element in enumerate(group):
            element.params = [number]
    image, inputs = pack(elements, 2), stimulus(elements, STEPS, INSTANCES)
    by_instance = np.ascontiguousarray(inputs.transpose(2, 1, 0))

    def ours():
        return library.run(image, ctypes.c_void_p(by_instance.ctypes.data), INSTANCES, STEPS, len(inputs), DT)

    theirs = compiled(elements, 1, inputs, DT, tiled=True)
    assert ours()[: len(pins["OUT_PIN"])] == list(theirs()[:, -1]), "the results differ"
    interpreted, native = (time / STEPS / INSTANCES * 1e9 for time in best_times([ours, theirs], 1000))
    print(f"{name}: {interpreted:.0f} ns a step, {interpreted / native:.0f} times gcc's {native:.1f} ns;", end=" ")
    print(f"{library.fbdInit(image)} bytes of RAM")


with tempfile.TemporaryDirectory() as folder:
    subprocess.run(
        ["make", "-s", "c-library", "FEATURES=events modbus sun", f"DIST={folder}"], cwd=HERE.parents[2], check=True
    )
    link = [
        "cc",
        "-O2",
        "-shared",
        "-fPIC",
        "-Wl,-Bsymbolic",
        "-I.",
        HERE / "timing_host.c",
        "libfbdrt.a",
        "-o",
        "host.so",
    ]
    subprocess.run(link, cwd=folder, check=True)
    host = ctypes.CDLL(f"{folder}/host.so")
host.run.restype = ctypes.POINTER(ctypes.c_int32)
race(host, "hvac")
race(host, "waterheating")
