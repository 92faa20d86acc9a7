"""A test bench for mixer.scheme: `pytest examples/test_mixer.py`.

The last test fails on purpose, and says why: a jog goes on for its half second even if the lid is opened.
The fix is `output motor = AND(lid_closed, OR(running, jogging))`.
"""

from pathlib import Path

import fbdsim

HERE = Path(__file__).parent
MIXER = fbdsim.load(HERE / "mixer.scheme")


def test_horn_sounds_for_two_seconds_before_the_motor_starts():
    sim = fbdsim.Simulation(MIXER)
    sim["lid_closed"] = 1
    sim.step()
    sim["start"] = 1
    sim.require("horn", "horn XOR motor")
    assert sim.run_until("motor", timeout="5s") == 2000
    sim.check()


def test_start_and_stop_follow_the_table():
    fbdsim.Simulation(MIXER).check(HERE / "mixer.csv")


def test_overheating_stops_the_motor():
    sim = fbdsim.Simulation(MIXER)
    sim["lid_closed"] = sim["start"] = 1
    sim.run(duration="3s")
    sim.force("overheated", 1)
    assert sim.run_until("NOT motor", timeout="1s") == 10


def test_motor_never_turns_with_the_lid_open():
    sim = fbdsim.Simulation(MIXER, instances=1000, seed=1)
    for button in "start", "stop", "jog":
        sim.random_toggle(button, "300ms", off="20s")
    sim.random_toggle("lid_closed", "1min", off="5s")
    sim.random_walk("temperature", 20, 100, step=2, hold="1s")
    sim.require("lid", "never motor AND NOT lid_closed")
    sim.run(duration="2min", record=[])
    sim.check()
