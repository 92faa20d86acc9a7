"""Writes a new folder of stored files: `python tests/stored/write.py NUMBER`."""

import json
import subprocess
import sys
from pathlib import Path

from scipy import stats

import fbdsim

HERE = Path(__file__).parent
SOURCES = HERE / "sources"
NUMBERS = ("load", "weight", "IN")


def drive(target, steps):
    """Inputs that depend on no generator of random numbers."""
    for step in steps:
        for k, name in enumerate(target.scheme.inputs):
            number = (37 * step + 11 * k * step * step + 5 * k) % 101
            target[name] = number if name in NUMBERS else int(number < 40)
        target.step()


def bench(source, engine="jit"):
    sim = fbdsim.Simulation(fbdsim.load(source), instances=2, engine=engine)
    output, last_input = next(iter(sim.scheme.outputs)), list(sim.scheme.inputs)[-1]
    sim.random_steps(last_input, 0, 100 if last_input in NUMBERS else 1, hold=30)
    sim.require("quiet", f"never {output} <> {'FALSE' if sim.scheme.outputs[output].type == 'bool' else 0}")
    return sim


def warmed_up(source, engine="jit"):
    sim = bench(source, engine)
    sim.force(next(iter(sim.scheme.outputs)), 1, where=[False, True])
    drive(sim, range(60))
    return sim


def controller():
    hoist = fbdsim.Controller(SOURCES / "hoist.scheme")
    hoist["most"] = 85
    drive(hoist, range(60))
    return hoist


def study():
    model = fbdsim.Model()
    plc = model.add(fbdsim.load(SOURCES / "dosing.st"), period="20ms")
    flow = model.parameter("flow", stats.uniform(50, 300))
    weight = model.state("weight", 0.0)
    leak = model.parameter("leak", 0.5) * fbdsim.exp(-weight / 2000) * fbdsim.tanh(weight)
    weight.rate = flow * plc["valve"] - leak * abs(weight) ** 1.02
    plc["weight"] = fbdsim.dead_time(weight, "30ms") + abs(fbdsim.normal_noise(2))
    plc["start"] = fbdsim.sine("300ms") > 0
    model.measure("first_dose", fbdsim.time_of_first(fbdsim.falls(plc["valve"])))
    model.state("root", 0.0).next = fbdsim.sqrt(330 - flow)  # Some runs have a fault.
    model.require("no_spill", fbdsim.always(weight < 80))
    return fbdsim.study(model, runs=40, duration="1s", dt="10ms", seed=1)


def main(number):
    folder = HERE / number
    folder.mkdir()

    def export(source, suffix):
        subprocess.run(
            [sys.executable, "-m", "fbdsim", "export", source, "-o", f"{folder / source.name}{suffix}"], check=True
        )

    for source in sorted(SOURCES.iterdir()):
        warmed_up(source).snapshot().save(folder / f"{source.name}.snapshot")
        export(source, ".tape")
    export(SOURCES / "hoist.scheme", ".fbdbin")
    export(SOURCES / "hoist.scheme", ".scheme")
    (folder / "hoist.scheme.nvram").write_text(json.dumps({k: w for k, w in enumerate(controller().nvram) if w}) + "\n")
    study().save(folder / "dosing.npz")


if __name__ == "__main__":
    main(sys.argv[1])
