"""What a step of a study costs, counted in the operations of its tape."""

import re
from collections import Counter

import numpy as np
import pytest

import fbdsim
from fbdsim._studies.program import Program


def tape(model):
    return Program.of(model, model._sources, steps=1, dt=100_000, seed=0).code.description[0]


def operations(model):
    """Counts the operations outside any `if` that depend on a state. The others are computed once a run."""
    text = tape(model)
    changing = set(re.findall(r"^(\S+): retained", text, re.MULTILINE))
    counts = Counter()
    for name, operation, operands in re.findall(r"^(\S+): \w+ = (\w+)(.*)", text, re.MULTILINE):
        if changing.intersection(operands.split()):
            changing.add(name)
            counts[operation] += 1
    del counts["load"]
    return counts


def finite_check(states):
    return states + 1


def test_a_lag_of_a_held_input_is_one_slope_and_one_fused_operation():
    model = fbdsim.Model()
    burner = model.state("burner", True)
    burner.next = burner
    temp = model.state("temp", 18.0)
    temp.rate = (model.parameter("outside", 5.0) + 40 * burner - temp) / model.parameter("tau", 900.0)
    # What is held for the step takes a conversion, a product and a sum, which are not fused.
    assert operations(model).total() == 3 + 2 + finite_check(1)


@pytest.mark.parametrize("size", [24, 240])
def test_a_layer_of_a_wall_costs_twelve_operations(size):
    model = fbdsim.Model()
    conductance = model.parameter("conductance", 0.004)
    layers = [20.0, *(model.state(f"t{k}", 15.0) for k in range(size)), model.parameter("outside", 0.0)]
    for before, layer, after in zip(layers, layers[1:], layers[2:], strict=False):
        layer.rate = (before - 2 * layer + after) * conductance
    assert operations(model).total() == 12 * size + finite_check(size)


@pytest.mark.parametrize(
    ("part", "states", "most"),
    [
        (lambda: fbdsim.lag(1.0, "5s"), 1, 2),
        (lambda: fbdsim.transfer_function(1.0, [2, 3], [4, 5, 6]), 2, 9),
        (lambda: fbdsim.state_space(1.0, [[-2, 0.5], [0.5, -3]], [2, 3], [1, 0]), 2, 12),
    ],
)
def test_a_small_ready_part_takes_one_slope(part, states, most):
    model = fbdsim.Model()
    model.measure("y", part())
    assert operations(model).total() <= most + finite_check(states)


def test_a_nonlinear_rate_divides_by_no_parameter_in_the_step():
    model = fbdsim.Model()
    level = model.state("level", 1.0)
    level.rate = (2 - 0.3 * fbdsim.sqrt(level)) / model.parameter("area", 28.0)
    assert operations(model).total() == 4 * 3 + 3 + finite_check(1)
    assert "div" not in operations(model)


@pytest.mark.parametrize("points", [np.arange(17.0), np.arange(41) / 10, np.linspace(-3, 5, 33)])
def test_an_evenly_spaced_table_reads_only_values_and_slopes(points):
    model = fbdsim.Model()
    x = model.state("x")
    x.next = fbdsim.lookup(x, points, np.sin(points))
    assert len(re.findall(r"= load\S* \S+?[ \[]", tape(model))) == 2


def test_studies_with_other_fixed_values_differ_only_in_the_initial_values_of_inputs():
    def lines(value):
        model = fbdsim.Model()
        k = model.parameter("k", value)
        x = model.state("x", k, limits=(-k, k * 2))
        x.rate = fbdsim.lag(x**k, k * 1000) / k - k * x
        model.require("low", fbdsim.always(x < k, after=k))
        return tape(model).splitlines()

    differences = [line for line, other in zip(lines(2.0), lines(0.7), strict=True) if line != other]
    assert len(differences) == 1
    assert "input f64" in differences[0]


def test_a_fixed_period_is_checked_on_loading_and_a_drawn_one_in_each_run(text):
    model = fbdsim.Model()
    model.add(text("output on = NOT(0)"), period=model.parameter("period", 5.0))
    with pytest.raises(ValueError, match="shorter than a step"):
        fbdsim.study(model, 1, duration=100, dt=10)
    with pytest.warns(fbdsim.FaultWarning, match="period is shorter than dt"):
        fbdsim.study(model, duration=100, dt=10, parameters={"period": [5.0, 5.0]})


def test_held_flows_that_balance_as_written_leave_an_empty_tank_empty():
    model = fbdsim.Model()
    speed = model.state("speed", 3.0)
    speed.next = speed
    level = model.state("level", 0.0)
    level.rate = model.parameter("gain", 0.1) * speed - model.parameter("demand", 0.1 * 3.0) - 0.1 * fbdsim.sqrt(level)
    assert fbdsim.study(model, runs=1, duration="10s", dt="1s")["level"][0] == 0


def test_a_shared_factor_and_a_fourth_power_are_multiplied_once():
    model = fbdsim.Model(method="euler")
    gain, before, after = (model.parameter(name, 2.0) for name in ("gain", "before", "after"))
    temp = model.state("temp", 1.5)
    temp.rate = gain * (before - temp) + gain * (after - temp) - temp * temp * temp * temp
    text = tape(model)
    square = re.search(r"(v\d+): f64 = mul (v\d+) \2\n", text)[1]
    assert f"mul {square} {square}\n" in text
    # The only fused operation is the step itself, since the gain multiplies one sum.
    assert operations(model)["mul_add"] == 1
    assert fbdsim.study(model, runs=1, duration="1s", dt="1s")["temp"][0] == 1.5 + 2.0 - 1.5**4
