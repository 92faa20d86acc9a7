"""Charts wired to each other, to other controllers and to a plant."""

import pickle

import numpy as np
import pytest
from scipy import stats

import fbdsim


def source(count=3):
    """In every step it sends the numbers from 1 to `count`, each as `Value`, with its negative as `Extra`."""
    chart = fbdsim.Chart("Source", process_on="C", transition_mode="P")
    chart.internal_argument_out("Value", "INT")
    chart.internal_argument_out("Extra", "INT")
    chart.event_out("Out", data=["Value", "Extra"])
    chart.state("Only", run=f"FOR Value := 1 TO {count} DO Extra := -Value; emit(); END_FOR;", emit="Out")
    return chart


def recorder(field="Value", passes=False, type_name="DINT"):
    """Appends each number that it is sent to the digits of `trail`."""
    chart = fbdsim.Chart("Recorder")
    chart.argument("x", type_name)
    chart.argument_out("trail", "LINT")
    (chart.event_in_out if passes else chart.event_in)("In", data={"x": field})
    chart.state("Only", run=f"trail := trail * 10 + {type_name}_TO_LINT(x);")
    chart.transition("Only", "Only", event="In")
    return chart


def trails(model, name, steps, engine):
    return fbdsim.Simulation(model, engine=engine).run(steps, record=name)[name][:, 0].tolist()


def test_messages_arrive_in_order_with_the_values_at_emission(engine):
    model = fbdsim.Model()
    sender, receiver = model.add(source(), name="a"), model.add(recorder(), name="b")
    receiver["In"] = sender["Out"]
    assert trails(model, "b.trail", 2, engine) == [123, 123123]


def test_messages_to_an_earlier_chart_arrive_in_the_next_step(engine):
    model = fbdsim.Model()
    receiver, sender = model.add(recorder(), name="b"), model.add(source(), name="a")
    receiver["In"] = sender["Out"]
    assert trails(pickle.loads(pickle.dumps(model)), "b.trail", 2, engine) == [0, 123]


@pytest.mark.parametrize("name", ["In", "In.out"])
def test_a_message_is_passed_on_with_what_the_middle_chart_ignores(name, engine):
    model = fbdsim.Model()
    first, middle = model.add(source(), name="a"), model.add(recorder(passes=True), name="b")
    last = model.add(recorder("Extra"), name="c")
    middle["In"], last["In"] = first["Out"], middle[name]
    assert (trails(model, "b.trail", 1, engine), trails(model, "c.trail", 1, engine)) == ([123], [-123])


def test_messages_wait_for_a_slower_chart(engine):
    model = fbdsim.Model()
    sender, receiver = model.add(source(2), name="a"), model.add(recorder(), name="b", period="20ms")
    receiver["In"] = sender["Out"]
    assert trails(model, "b.trail", 3, engine) == [12, 12, 121212]


def test_messages_to_a_chart_without_power_are_lost(engine):
    model = fbdsim.Model()
    sender, receiver = model.add(source(2), name="a"), model.add(recorder(), name="b")
    receiver["In"] = sender["Out"]
    receiver.power_cut(at="10ms", lasting="20ms")
    assert trails(model, "b.trail", 5, engine) == [12, 0, 0, 12, 1212]


def test_too_many_messages_are_a_fault(engine):
    model = fbdsim.Model()
    sender, receiver = model.add(source(257), name="a"), model.add(recorder(), name="b")
    receiver["In"] = sender["Out"]
    sim = fbdsim.Simulation(model, engine=engine)
    with pytest.warns(fbdsim.FaultWarning):
        sim.step()
    assert [fault.kind for fault in sim.faults] == ["event_queue_full"]


def test_a_field_that_no_message_holds_gets_a_warning_and_a_time_for_a_number_an_error():
    def build(receiver):
        model = fbdsim.Model()
        sender = model.add(source(), name="a")
        model.add(receiver, name="b")["In"] = sender["Out"]
        fbdsim.Simulation(model)

    with pytest.warns(fbdsim.SchemeWarning, match="the messages of Out hold no 'Valeu'"):
        build(recorder("Valeu"))
    with pytest.raises(ValueError, match="'Value' is TIME, but INT in the messages of Out"):
        build(recorder(type_name="TIME"))


def test_a_type_of_iec_61499_sends_its_with_list_to_a_chart(examples, engine):
    model = fbdsim.Model()
    ticks = model.add(source(1), name="clock")
    reactor = model.add(fbdsim.load(examples / "ten_states.fbt"), name="reactor")
    log = model.add(recorder("Batches"), name="log")
    reactor["REQ"], log["In"] = ticks["Out"], reactor["DONE"]
    reactor["RESET"], reactor["Start"], reactor["Trip"] = 0, 1, 0
    level, heat = model.state("level", 0.0), model.state("heat", 200.0)
    level.rate = 400 * (reactor["Inlet"] + reactor["Doser"]) - 300 * reactor["Outlet"] * (1 - reactor["Inlet"])
    heat.rate = 600 * reactor["Heater"] - (heat - 200) * 0.5
    reactor["Level"], reactor["Temperature"] = level, heat
    assert str(trails(model, "log.trail", 4000, engine)[-1]).startswith("123")


def test_a_chart_a_controller_and_a_plant_close_a_loop_in_a_study():
    filler = fbdsim.Chart("Filler", process_on="EC")
    filler.argument("level", "REAL")
    filler.argument_out("demand", "BOOL")
    filler.event_in("Order")
    filler.event_out("Full")
    filler.state("Idle", run="demand := FALSE;", emit="Full")
    filler.state("Fill", run="demand := TRUE;")
    filler.transition("Idle", "Fill", event="Order")
    filler.transition("Fill", "Idle", when="level >= 10.0")

    tank = fbdsim.Model(method="euler")
    chart = tank.add(filler, name="filler")
    plc = tank.add(fbdsim.load(b"dialect fbd-runtime i16\ninput demand\noutput pump = TON(demand, 1000)\n"), name="plc")
    flow, level = tank.parameter("flow", stats.uniform(1, 1)), tank.state("level", 0.0)
    level.rate = flow * plc["pump"]
    chart["level"], chart["Order"], plc["demand"] = level, fbdsim.rises(tank.time >= 2), chart["demand"]
    tank.measure("fills", fbdsim.count(chart["Full"]))
    tank.measure("full_at", fbdsim.time_of_first(chart["Full"]))

    jit, interp = (fbdsim.study(tank, runs=200, duration="20s", dt="100ms", engine=name) for name in ("jit", "interp"))
    assert (jit["fills"] == 1).all()
    assert np.allclose(jit["full_at"], 3000 + 10_000 / jit["flow"], atol=250)
    assert np.array_equal(jit["level"], interp["level"])
