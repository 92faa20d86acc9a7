"""The arranged arithmetic of rates, against a plain Runge-Kutta method in NumPy."""

import numpy as np
import pytest
from scipy import linalg

import fbdsim

STEPS = 40
DT = 0.05

# Terms of a rate. `x` and `y` are states, `p` and `q` parameters, `u` is held for a step, and `t` is the time.
CONSTANT_COEFFICIENTS = [
    "p * x",
    "(x - y) / q",
    "-x",
    "u * p",
    "2 * (u - x) * q / 3",
    "-(p * y + q) * 0.5",
    "0.25",
    "x",
]
LINEAR = [*CONSTANT_COEFFICIENTS, "u * x", "y / (2 + u)", "where(u > 0.3, x, -p * y)", "signal(p * (x - u) / q)"]
NONLINEAR = [
    *LINEAR,
    "x * y * p / 4",
    "sin(t * q) * x",
    "p * exp(-x * x / q) * u",
    "tanh(x * p - y) - atan(-y) * cos(u * x)",
    "-q * x / (1 + y * y)",
    "p / (2 + abs(-x * q))",
    "sqrt(1 + x * x) / q",
    "minimum(p * x, -y) - maximum(u, x / q)",
    "where(x > y, p * (x - y), (x - y) / q)",
]
FUNCTIONS = ["sin", "cos", "exp", "tanh", "sqrt", "minimum", "maximum", "where"]


class RandomPlant:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        terms = [CONSTANT_COEFFICIENTS, LINEAR, NONLINEAR][seed % 3]
        self.method = "euler" if seed % 10 == 9 else "rk4"
        self.initial = {f"s{k}": rng.uniform(-1, 1) for k in range(rng.integers(1, 11))}
        self.limited = [name for name in self.initial if terms is NONLINEAR and rng.random() < 0.3]
        self.parameters = {"p": rng.uniform(0.2, 1), "q": rng.uniform(1, 2)}
        self.rates = {}
        for name in self.initial:
            self.rates[name] = [
                (
                    rng.choice([1, -1]),
                    str(rng.choice(terms)),
                    *rng.choice([name, *rng.choice(list(self.initial), 2)], 2),
                )
                for _ in range(rng.integers(1, 4))
            ]

    def rate(self, name, names):
        total = 0
        for sign, text, x, y in self.rates[name]:
            term = eval(text, names | {"x": names[x], "y": names[y]})
            total = total + term if sign > 0 else total - term
        return total

    def model(self):
        model = fbdsim.Model(method=self.method)
        names = {name: getattr(fbdsim, name) for name in [*FUNCTIONS, "atan"]}
        names |= {name: model.parameter(name, value) for name, value in self.parameters.items()}
        for name, initial in self.initial.items():
            names[name] = model.state(name, initial, limits=(-1, 1) if name in self.limited else None)
        numbers = iter(range(100))
        names |= {"u": model.state("u", 1.0), "t": model.time}
        names["signal"] = lambda value: model.signal(f"signal{next(numbers)}", value)
        names["u"].next = names["u"] * 0.9
        for name in self.initial:
            names[name].rate = self.rate(name, names)
        return model

    def expected(self):
        names = {name: getattr(np, name) for name in FUNCTIONS} | self.parameters
        names |= {"atan": np.arctan, "signal": lambda value: value, "u": 1.0}
        bound = np.array([1 if name in self.limited else np.inf for name in self.initial])

        def slope(t, x):
            states = dict(zip(self.initial, np.clip(x, -bound, bound), strict=True))
            return np.array([self.rate(name, names | states | {"t": t}) for name in self.initial], float)

        x = np.array(list(self.initial.values()))
        for t in np.arange(STEPS) * DT:
            k1 = slope(t, x)
            k2 = slope(t + DT / 2, x + DT / 2 * k1)
            k3 = slope(t + DT / 2, x + DT / 2 * k2)
            k4 = slope(t + DT, x + DT * k3)
            mean = k1 if self.method == "euler" else (k1 + 2 * k2 + 2 * k3 + k4) / 6
            x = np.clip(x + DT * mean, -bound, bound)
            names["u"] *= 0.9
        return x


@pytest.mark.parametrize("seed", range(60))
def test_a_random_plant_follows_runge_kutta_with_the_same_bits_however_it_is_run(seed):
    plant = RandomPlant(seed)
    model = plant.model()

    def final(runs, **options):
        result = fbdsim.study(model, runs, duration=STEPS * DT * 1000, dt=DT * 1000, **options)
        return [result[name][0] for name in plant.initial]

    fixed = final(1, engine="interp")
    np.testing.assert_allclose(fixed, plant.expected(), rtol=1e-11, atol=1e-13)
    drawn = {name: np.linspace(value, value * 0.99, 16) for name, value in plant.parameters.items()}
    assert final(16, engine="jit", parameters=drawn) == fixed
    sim = fbdsim.Simulation(model, dt=DT * 1000, engine="interp")
    sim.run(STEPS)
    assert [sim[name][0] for name in plant.initial] == fixed


@pytest.mark.parametrize("order", [1, 2, 3, 5, 12])
def test_a_linear_system_follows_the_matrix_exponential(order):
    rng = np.random.default_rng(order)
    a = rng.normal(size=(order, order)) / order - np.eye(order)
    start = rng.normal(size=order)
    model = fbdsim.Model()
    model.measure("y", fbdsim.state_space(0.0, a, np.ones(order), np.ones(order), initial=start))
    result = fbdsim.study(model, 1, duration="1s", dt="2ms")
    assert result["y"][0] == pytest.approx((linalg.expm(a) @ start).sum(), abs=1e-10)


def test_a_linear_plant_follows_uneven_steps_and_a_changed_parameter(engine):
    model = fbdsim.Model()
    x = model.state("x", 1.0)
    x.rate = -x / model.parameter("tau", 2.0)
    sim = fbdsim.Simulation(model, dt="10ms", engine=engine)
    sim.run(100)
    sim["tau"] = 4.0
    sim.run(50, dt="20ms")
    assert sim["x"][0] == pytest.approx(np.exp(-1 / 2 - 1 / 4), rel=1e-10)


def test_a_forced_signal_holds_in_every_stage_of_a_linear_plant(engine):
    model = fbdsim.Model()
    x = model.state("x", 1.0)
    x.rate = model.signal("outflow", -3 * x)
    sim = fbdsim.Simulation(model, dt="250ms", engine=engine)
    sim.force("outflow", 2.0)
    sim.run(4)
    assert sim["x"][0] == 3


def test_thresholds_and_recorded_signals_see_values_as_written(simulate):
    # 49 / 49 is 1, but 49 * (1 / 49) is a little less.
    model = fbdsim.Model()
    x = model.state("x", 49.0)
    x.rate = 0
    divisor = model.parameter("divisor", 49.0)
    ratio = x / divisor
    held = model.signal("held", 49 / divisor)
    model.state("arranged").rate = ratio + model.signal("moving", ratio) + held
    model.state("compared").rate = fbdsim.where(ratio >= 1, 1.0, 0.0) * (held >= 1)
    model.state("floored").rate = fbdsim.floor(ratio)
    model.state("looked_up").rate = fbdsim.lookup(ratio, [0, 1], [0, 1], hold=True)
    model.state("rooted").rate = 1 + fbdsim.sqrt(ratio - 1)
    model.state("stepwise").next = ratio
    trace = simulate(model, "1s", "1s")
    for name in ["moving", "held", "compared", "floored", "looked_up", "rooted", "stepwise"]:
        assert trace[name][0] == 1, name


@pytest.mark.parametrize("method", ["euler", "rk4"])
def test_equal_flows_cancel_exactly(method):
    model = fbdsim.Model(method=method)
    k = model.parameter("k", np.linspace(0.1, 0.9, 20))
    a = model.state("a", 0.7)
    b = model.state("b", 0.7)
    a.rate = b.rate = 0
    rates = [k * a - k * b, a / k - b / k, k * 0.7 - k * b, model.signal("inflow", k * a) - k * b, (a - b) * k]
    for number, rate in enumerate(rates):
        model.state(f"level{number}").rate = rate
    result = fbdsim.study(model, duration="1s", dt="100ms")
    assert not any(result[f"level{number}"].any() for number in range(len(rates)))


def test_a_very_deep_rate_is_arranged():
    model = fbdsim.Model()
    x = model.state("x", 1.0)
    rate = -x
    for _ in range(20_000):
        rate = -(rate * -1.0)
    x.rate = rate
    assert fbdsim.study(model, 1, duration="10ms", dt="10ms", engine="interp")["x"][0] == pytest.approx(np.exp(-0.01))


def test_finite_states_whose_sum_overflows_are_no_fault(engine):
    model = fbdsim.Model()
    for name in "ab":
        model.state(name, 1.5e308).rate = 0
    model.require("quiet", fbdsim.never(model.time > 5))
    result = fbdsim.study(model, 20, duration="1s", dt="100ms", engine=engine)
    assert not result.faults
    assert result["quiet"].all()


@pytest.mark.parametrize("limits", [None, (0, 1)])
def test_the_state_that_becomes_infinite_is_named_and_fails_the_requirements(engine, limits):
    model = fbdsim.Model(method="euler")
    for name in "abcde":
        model.state(name).rate = 1
    model.state("wild", limits=limits).rate = 1 / (model.parameter("pole", [0.5, 9.0]) - model.time)
    model.require("quiet", fbdsim.never(model.time > 5))
    with pytest.warns(fbdsim.FaultWarning):
        result = fbdsim.study(model, duration="1s", dt="250ms", engine=engine)
    assert [(fault.instance, fault.place, fault.time) for fault in result.faults] == [(0, "the state 'wild'", 500)]
    np.testing.assert_array_equal(result.failure_times("quiet"), [500, np.nan])


POINTS = {
    "whole": np.arange(17.0),
    "few": np.arange(10.0) * 3,
    "shifted": np.arange(-7.0, 30) * 49,
    "decimals": np.arange(41) / 10,
    "linspace": np.linspace(-0.3, 7.1, 100),
    "nearly even": np.arange(50) + np.sin(np.arange(50)) / 5,
    **{f"{count} uneven": np.arange(count) ** 1.7 for count in (1, 2, 13, 16, 17, 24, 25, 97, 1000)},
}


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("name", POINTS)
def test_a_table_finds_the_right_piece_next_to_every_point(engine, name, hold):
    xs = POINTS[name]
    ys = np.random.default_rng(0).normal(size=len(xs))
    x = np.concatenate([xs, np.nextafter(xs, -np.inf), np.nextafter(xs, np.inf), xs + 0.04, [-np.inf, np.inf, -0.0]])
    model = fbdsim.Model()
    model.measure("y", fbdsim.lookup(model.parameter("x", x), xs, ys, hold=hold))
    inside = np.clip(x, xs[0], xs[-1])
    piece = np.searchsorted(xs, inside, side="right") - 1
    slopes = np.append(np.diff(ys) / np.diff(xs), 0)
    expected = ys[piece] if hold else ys[piece] + slopes[piece] * (inside - xs[piece])
    np.testing.assert_array_equal(fbdsim.study(model, duration=1, dt=1, engine=engine)["y"], expected)
    sim = fbdsim.Simulation(model, len(x), engine=engine)
    sim.run(1)
    np.testing.assert_array_equal(sim["y"], expected)
