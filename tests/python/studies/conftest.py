import pytest
from scipy import stats

import fbdsim


@pytest.fixture
def simulate():
    """Runs a model once, and gives each recorded signal as a flat array."""

    def run(model, duration, dt, **options):
        trace = fbdsim.study(model, 1, duration=duration, dt=dt, **options).replay(0)
        return {name: values[:, 0] for name, values in trace.items()}

    return run


@pytest.fixture
def text():
    """Loads `.scheme` lines of 32-bit signals, unless they name a dialect."""
    return lambda lines: fbdsim.load((lines if "dialect" in lines else "dialect fbd-runtime i32\n" + lines).encode())


@pytest.fixture
def noisy_room(examples):
    """A model with a little of everything that is drawn."""
    room = fbdsim.Model()
    plc = room.add(fbdsim.load(examples / "thermostat.scheme"), period="2s", jitter="700ms")
    plc["window_open"], plc["rest"] = 0, 10_000
    plc["band"] = stats.randint(20, 80)
    plc.power_cut(room.parameter("cut", stats.uniform(0, 300_000)), "5s")
    tau, outside = room.parameter("tau", stats.uniform(60, 60)), room.parameter("outside", stats.norm(0, 6))
    temp = room.state("temp", 18.0)
    heat = fbdsim.dead_time(plc["heater"], room.parameter("delay", stats.uniform(1000, 4000)))
    temp.rate = (outside + fbdsim.sine("4min", 2) + 30 * heat - temp) / tau
    plc["temperature"] = fbdsim.quantise(temp + fbdsim.normal_noise(0.1), 0.05) * 100
    room.measure("starts", fbdsim.count(fbdsim.rises(plc["heater"])))
    room.measure("error", fbdsim.iae(temp, 21))
    room.measure("reached", fbdsim.time_of_first(temp > 21))
    room.require("warm", fbdsim.always(temp > 17.5, after="2min"))
    return room
