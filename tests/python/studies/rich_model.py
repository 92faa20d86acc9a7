"""A model with every kind of slot, of which release 0.1 made a snapshot.

`python rich_model.py` with that release wrote `rich_model.snapshot` and, of the steps after it, `rich_model.json`.
"""

import json
from pathlib import Path

import numpy as np

import fbdsim

SNAPSHOT = Path(__file__).with_suffix(".snapshot")
OUTCOME = Path(__file__).with_suffix(".json")
NAMES = ["level", "temp", "pulses", "late", "inflow", "loss", "is_high", "gain", "peak", "error", "starts", "safe"]
CONTROLLER = b"""PROGRAM Main VAR_INPUT y : LREAL; END_VAR VAR_OUTPUT pump : BOOL; END_VAR
    pump := y < 2.2 AND (pump OR y < 2.0); END_PROGRAM"""


def simulation(engine="interp"):
    model = fbdsim.Model()
    plc = model.add(fbdsim.load(CONTROLLER), period="200ms", jitter="50ms")
    area = model.parameter("area", 3.0)
    leak = model.parameter("leak", [0.3, 0.4, 0.5])
    level = model.state("level", area / 2, limits=(0, 5))
    temp = model.state("temp", 20.0)
    pulses = model.state("pulses")
    late = model.state("late")
    peak = model.measure("peak", fbdsim.max(temp))

    points = np.arange(20.0) / 4
    curves = [fbdsim.lookup(level, points[:n], 2 - points[:n] / 10) for n in (4, 10, 20)]
    inflow = model.signal("inflow", plc["pump"] * sum(curves) / 3)
    is_high = model.signal("is_high", level > 2.1)
    gain = model.signal("gain", leak * 2 / area)
    loss = model.signal("loss", (temp - 15) * gain)
    level.rate = (inflow - leak * fbdsim.sqrt(level)) / area + 0.01 * fbdsim.rises(is_high)
    heat = fbdsim.transfer_function(fbdsim.dead_time(inflow, "700ms"), [1], [1, 2, 1])
    cooling = fbdsim.where(fbdsim.falls(plc["pump"]), model.signal("chill", 0.01 * peak), loss)
    temp.rate = heat / model.signal("mass", 1 + level) - cooling + fbdsim.normal_noise(0.1, period="1s")
    pulses.next = pulses + fbdsim.rises(plc["pump"]) * model.signal("weight", area - 2)
    late.rate = fbdsim.state_space(fbdsim.rate_limit(temp, 2), [[-1, 0], [1, -2]], [1, 0], [0, 1]) - late
    plc["y"] = fbdsim.lag(level, "300ms", initial=level) + fbdsim.three_point_valve(is_high, False, "100s") / 100

    model.measure("error", fbdsim.iae(level, 2.1))
    model.measure("starts", fbdsim.count(fbdsim.rises(plc["pump"])))
    model.require("safe", fbdsim.always(level < 4))
    model.require("answers", fbdsim.whenever(level < 1.9, plc["pump"], within="2s"))
    return fbdsim.Simulation(model, 3, dt="100ms", seed=5, engine=engine)


def go_on(sim):
    sim.run(200)
    return {name: sim[name].tolist() for name in NAMES}


if __name__ == "__main__":
    released = simulation()
    released.run(150)
    released.snapshot().save(SNAPSHOT)
    OUTCOME.write_text(json.dumps(go_on(released), indent=1) + "\n")
