"""Controllers in a model: wires, periods, jitter and power."""

import numpy as np
import pytest
from scipy import stats

import fbdsim

THROUGH = "input x\noutput y = ADD(x, 0)"
STOPWATCH = "output elapsed = GEN(1000000, 1000000, shape: 1)"
CLOCKED = b"""PROGRAM Clocked
VAR_OUTPUT scans : DINT; elapsed : TIME; END_VAR
VAR_OUTPUT RETAIN kept : DINT; END_VAR
VAR timer : TON; END_VAR
scans := scans + 1; kept := kept + 1;
timer(IN := TRUE, PT := T#1h); elapsed := timer.ET;
END_PROGRAM"""


def test_a_wire_rounds_to_even_and_saturates(text, engine):
    model = fbdsim.Model()
    plc = model.add(text("dialect fbd-runtime i16\n" + THROUGH))
    plc["x"] = model.parameter("x", [0.5, 1.5, -2.5, 2.6, 4e4, -1e30, np.inf])
    model.measure("y", plc["y"])
    assert fbdsim.study(model, duration=1, dt=1, engine=engine)["y"].tolist() == [0, 2, -2, 3, 32767, -32768, 32767]


def test_a_later_controller_sees_this_step_and_an_earlier_one_the_step_before(text, simulate):
    model = fbdsim.Model()
    first, second = model.add(text("input x\noutput y = ADD(x, 1)")), model.add(text(THROUGH))
    first["x"], second["x"] = second["y"], first["y"]
    found = simulate(model, 3, 1)
    assert (found["plc.y"].tolist(), found["plc2.y"].tolist()) == ([1, 2, 3], [1, 2, 3])


def test_a_period_that_is_no_multiple_of_the_step_keeps_its_own_clock(simulate):
    model = fbdsim.Model()
    model.add(fbdsim.load(CLOCKED), period="25ms")
    found = simulate(model, "110ms", "10ms")
    assert found["plc.scans"].tolist() == [1, 1, 2, 2, 2, 3, 3, 4, 4, 4, 5]
    assert found["plc.elapsed"].tolist() == [0, 0, 25, 25, 25, 50, 50, 75, 75, 75, 100]


def test_a_period_longer_than_the_clock_can_hold_scans_once(simulate):
    model = fbdsim.Model()
    model.add(fbdsim.load(CLOCKED), period=model.parameter("period", np.inf))
    assert simulate(model, 3, 1)["plc.scans"].tolist() == [1, 1, 1]


def test_a_clock_is_set_from_a_date_and_a_drawn_start(text):
    model = fbdsim.Model()
    plc = model.add(text("output from_one_to_two = MFUN(7, 3600, 7200, 127)"))
    plc.set_calendar("2025-03-01 00:30", model.parameter("start", [0, "20min"]))
    model.measure("on", fbdsim.time_of_first(plc["from_one_to_two"]))
    assert (fbdsim.study(model, duration="1h", dt="1s")["on"] / 60_000).tolist() == [30, 10]


def test_a_drawn_period_gives_each_run_its_own_number_of_scans(engine):
    model = fbdsim.Model()
    plc = model.add(fbdsim.load(CLOCKED), period=model.parameter("period", [10, 25, 33.3]))
    model.measure("scans", plc["scans"])
    model.measure("elapsed", plc["elapsed"])
    result = fbdsim.study(model, duration="1s", dt="10ms", engine=engine)
    assert (result["scans"].tolist(), result["elapsed"].tolist()) == ([100, 40, 31], [990, 975, 999])


@pytest.mark.parametrize("timing", [{}, {"period": 2.7}, {"period": 2.7, "jitter": 2}])
def test_a_scheme_that_counts_whole_milliseconds_does_not_drift(text, timing):
    model = fbdsim.Model()
    model.measure("elapsed", model.add(text(STOPWATCH), **timing)["elapsed"])
    assert fbdsim.study(model, 5, duration="20s", dt=0.4)["elapsed"] == pytest.approx(20_000, abs=5)


def test_jitter_makes_each_scan_late_by_a_uniform_time_and_loses_none(simulate):
    model = fbdsim.Model()
    model.add(fbdsim.load(CLOCKED), jitter="4ms")
    found = simulate(model, "50s", "10ms")
    lateness = found["plc.elapsed"] - np.arange(5000) * 10
    assert found["plc.scans"][-1] == 5000
    assert stats.kstest(lateness[1:], stats.uniform(0, 4).cdf).pvalue > 0.001


def test_a_power_cut_drops_the_outputs_and_keeps_only_what_is_retained(simulate, engine):
    model = fbdsim.Model()
    model.add(fbdsim.load(CLOCKED)).power_cut("30ms", "20ms")
    found = simulate(model, "70ms", "10ms", engine=engine)
    assert found["plc.scans"].tolist() == [1, 2, 3, 0, 0, 1, 2]
    assert found["plc.kept"].tolist() == [1, 2, 3, 0, 0, 4, 5]
    assert found["plc.elapsed"].tolist() == [0, 10, 20, 0, 0, 0, 10]


def test_a_drawn_power_cut_restarts_each_run_at_its_own_time_however_short(engine):
    model = fbdsim.Model()
    plc = model.add(fbdsim.load(CLOCKED))
    plc.power_cut(model.parameter("cut", stats.uniform(0, 1000)))
    model.measure("scans", plc["scans"])
    result = fbdsim.study(model, 300, duration="1s", dt="10ms", engine=engine)
    assert (result["scans"] == 99 - result["cut"] // 10).all()


def test_a_power_cut_is_the_restart_of_a_plain_simulation(examples, simulate):
    scheme, readings = fbdsim.load(examples / "thermostat.scheme"), np.tile([1900, 2100, 2100, 2300, 2100], 4)
    model = fbdsim.Model()
    plc = model.add(scheme, allow_unwired=True)
    plc["temperature"], plc["rest"] = fbdsim.series(readings, "1s", hold=True), 0
    plc.power_cut("6s")
    sim = fbdsim.Simulation(scheme, dt="1s")
    sim["rest"] = 0
    before = sim.run(6, inputs={"temperature": readings[:6]})["heater"][:, 0]
    sim.restart()
    after = sim.run(13, inputs={"temperature": readings[7:]})["heater"][:, 0]
    assert simulate(model, "20s", "1s")["plc.heater"].tolist() == [*before, 0, *after]


def test_a_set_point_is_drawn_and_one_outside_its_limits_is_a_fault(text):
    model = fbdsim.Model()
    plc = model.add(text("parameter p = 5 in 0..10\noutput y = ADD(p, 0)"))
    plc["p"] = stats.randint(8, 13)
    model.measure("y", plc["y"])
    with pytest.warns(fbdsim.FaultWarning, match="plc.p is set outside its limits"):
        result = fbdsim.study(model, 50, duration=1, dt=1)
    assert (result["y"] == np.minimum(result["plc_p"], 10)).all()
    assert [fault.instance for fault in result.faults] == np.flatnonzero(result["plc_p"] > 10).tolist()


def test_an_edge_reaches_a_slow_controller_and_a_measure_once_each(text):
    model = fbdsim.Model()
    plc = model.add(text("input x\noutput n = COUNTER(x, 0, 0)"), period="100ms")
    plc["x"] = edge = fbdsim.rises(fbdsim.sine("1s", phase=-1) > 0)
    model.measure("counted", plc["n"])
    model.measure("edges", fbdsim.count(edge))
    result = fbdsim.study(model, 1, duration="10s", dt="10ms")
    assert (result["counted"][0], result["edges"][0]) == (10, 10)


def relay():
    chart = fbdsim.Chart()
    chart.event_in("Go")
    chart.event_out("Done")
    chart.state("Idle")
    chart.state("Fire", emit="Done")
    chart.transition("Idle", "Fire", event="Go")
    chart.transition("Fire", "Idle")
    return chart


@pytest.mark.parametrize("periods", [(10, 10), (10, 70), (30, 10), (25, 40)])
@pytest.mark.parametrize("order", [1, -1])
def test_each_event_gets_once_from_the_plant_through_a_chart_to_a_controller(engine, periods, order):
    adder = b"PROGRAM P VAR_INPUT n : INT; END_VAR VAR_OUTPUT total : INT; END_VAR total := total + n; END_PROGRAM"
    model = fbdsim.Model()
    parts = list(zip((relay(), fbdsim.load(adder)), periods, strict=True))[::order]
    chart, plc = [model.add(scheme, period=period, jitter=5) for scheme, period in parts][::order]
    chart["Go"] = sent = (fbdsim.uniform_noise() < 0.2) & (model.time < 2)
    plc["n"] = chart["Done"]
    model.measure("fired", fbdsim.count(chart["Done"]))
    model.measure("received", plc["total"])
    tally = model.state("sent")
    tally.next = tally + sent
    result = fbdsim.study(model, 40, duration="4s", dt=10, engine=engine)
    assert result["sent"].min() > 10
    assert (result["fired"] == result["sent"]).all() and (result["received"] == result["sent"]).all()


def test_two_copies_of_a_controller_have_random_numbers_of_their_own(text, simulate):
    model, scheme = fbdsim.Model(), text("output r = MFUN(1)")
    model.add(scheme), model.add(scheme)
    found = simulate(model, 100, 1)
    assert len({*found["plc.r"], *found["plc2.r"]}) == 200


def test_a_model_in_a_simulation_makes_the_runs_of_its_study(noisy_room, engine):
    result = fbdsim.study(noisy_room, 20, duration="5min", dt="1s", seed=3)
    sim = fbdsim.Simulation(noisy_room, 15, dt="1s", seed=3, first_instance=5, engine=engine)
    for _ in range(2):
        sim.run(duration="5min", record=[])
        for name, values in result.items():
            np.testing.assert_array_equal(sim[name], values[5:])
        sim.reset()


def test_a_simulation_can_force_a_signal_of_a_model_and_vary_its_step():
    model = fbdsim.Model()
    level = model.state("level")
    level.rate = model.signal("inflow", 2.0)
    model.measure("time", model.time)
    sim = fbdsim.Simulation(model, dt="1s")
    sim.step(), sim.force("inflow", 10), sim.step(dt="500ms"), sim.restart()
    assert (sim["level"][0], sim["time"][0]) == pytest.approx((7, 1.5))


@pytest.mark.parametrize("cut", [False, True])
def test_the_plant_sees_a_forced_output_of_a_controller(text, cut):
    model = fbdsim.Model()
    plc = model.add(text(THROUGH))
    plc["x"] = 1
    if cut:
        plc.power_cut("1h")
    model.state("level").rate = plc["y"]
    sim = fbdsim.Simulation(model, dt="1s")
    sim.step(), sim.force("plc.y", 5), sim.step()
    assert sim["level"][0] == pytest.approx(6)


def test_a_model_can_be_a_controller_of_another():
    inner, outer = fbdsim.Model(), fbdsim.Model()
    total = inner.state("total")
    total.rate = inner.parameter("inflow", 0)
    part = outer.add(inner, period="100ms")
    part["inflow"] = 3
    outer.measure("total", part["total"])
    assert fbdsim.study(outer, 1, duration="2s", dt="10ms")["total"] == pytest.approx(6)


def test_the_water_heating_scheme_holds_both_circuits_at_their_set_points(cases):
    plant = fbdsim.Model()
    plc = plant.add(fbdsim.load(cases / "fbd-runtime" / "editor" / "waterheating.fbd"))
    supply, outside = (
        plant.parameter("supply", stats.uniform(85, 20)),
        plant.parameter("outside", stats.uniform(-15, 15)),
    )
    for name, valve, sensor in (("heating", "K1", "TOT"), ("tap", "K2", "TGVS")):
        position = fbdsim.three_point_valve(plc[f"{valve}UP"], plc[f"{valve}DOWN"], "3min")
        water = plant.signal(name, fbdsim.lag(20 + position * (supply - 20), "20s", initial=20))
        plc[sensor] = (water + fbdsim.normal_noise(0.05, period="1s")) * 10
        plant.measure(f"{name}_mean", fbdsim.mean(water, after="30min"))
    plc["TOUT"] = outside * 10
    plant.measure("wanted", plc["watch0"] / 10)
    plant.require("quiet", fbdsim.never(plc["ALARM1"] | plc["ALARM2"], after="30min"))
    plant.require("one_way", fbdsim.never(plc["K1UP"] & plc["K1DOWN"]))
    result = fbdsim.study(plant, 64, duration="1h", dt="100ms")
    assert result["wanted"] == pytest.approx(np.interp(result["outside"], [-15, -5, 0], [60, 50, 45]), abs=0.15)
    # The scheme moves a valve only while its PID gives over 1000, which at rest is 1800 * 2 * error / 128.
    dead_band = 1000 * 128 / 3600 / 10
    assert result["heating_mean"] == pytest.approx(result["wanted"], abs=dead_band)
    assert result["tap_mean"] == pytest.approx(50, abs=dead_band)
    assert result["quiet"].all() and result["one_way"].all() and not result.faults


def test_a_model_lists_its_ports_as_a_scheme_does(noisy_room):
    assert {"tau", "outside", "plc_band"} <= set(noisy_room.parameters)
    assert {"temp", "starts", "warm"} <= set(noisy_room.outputs)
    assert "plc.heater" in noisy_room.signals
    assert noisy_room.inputs == {}
    assert noisy_room.warnings == []
