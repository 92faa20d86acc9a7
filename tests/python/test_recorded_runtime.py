"""The cases recorded from the original fbd-runtime, through the Python interface, on all three engines."""

import json

import numpy as np
import pytest

import fbdsim

pytestmark = pytest.mark.filterwarnings("ignore::fbdsim.SchemeWarning")


def read(path):
    found = [json.loads(line) for line in path.read_text().splitlines()]
    assert found
    return found


def expand(points, steps):
    starts, values = np.array(points).T
    return values[np.searchsorted(starts, np.arange(steps), "right") - 1]


@pytest.mark.parametrize("file", ["real.jsonl", "generated.jsonl"])
def test_recorded_outputs_watch_points_and_storage_match(cases, file, any_engine):
    folder = cases / "fbd-runtime"
    for case in read(folder / file):
        scheme = fbdsim.load(folder / case["file"] if "file" in case else bytes.fromhex(case["image"]))
        steps, tolerance = case["steps"], case.get("tolerance", 0)
        inputs = {f"in{key}" if key.isdigit() else key: expand(points, steps) for key, points in case["inputs"].items()}
        expected = {f"out{key}" if key.isdigit() else key: points for key, points in case["outputs"].items()}
        expected |= {f"watch{k}": points for k, points in enumerate(case["watch"])}

        sim = fbdsim.Simulation(scheme, instances=19, engine=any_engine)
        trace = sim.run(steps, dt=expand(case["dt"], steps), inputs=inputs, record=expected)
        for name, points in expected.items():
            assert np.abs(trace[name] - expand(points, steps)[:, None]).max() <= tolerance, (case["name"], name)
        assert sim.storage.shape == (19, len(case["storage"])), case["name"]
        assert (np.abs(sim.storage - np.array(case["storage"], np.int64)) <= tolerance).all(), case["name"]


def test_recorded_elevations_of_the_sun_match(cases, any_engine):
    for case in read(cases / "fbd-runtime" / "sun.jsonl"):
        text = f"dialect fbd-runtime i32\noutput sun = MFUN(kind=6, p1={case['latitude']}, p2={case['longitude']})"
        sim = fbdsim.Simulation(fbdsim.load(text.encode()), engine=any_engine)
        for pin, value in case["pins"].items():
            if f"in{pin}" in sim:
                sim[f"in{pin}"] = value
        sim["time_zone"] = case["zone_minutes"]
        sim.step()
        assert abs(sim["sun"][0] - case["elevation"]) <= 15, case


def test_every_real_file_loads_and_steps(cases, any_engine):
    files = [path for folder in ("editor", "images") for path in (cases / "fbd-runtime" / folder).iterdir()]
    assert len(files) >= 20
    for path in files:
        sim = fbdsim.Simulation(fbdsim.load(path), engine=any_engine)
        sim.step()
        assert sim.steps == 1
