"""The math functions against mpmath, in batches and on both engines."""

import functools
import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from math_operands import Operands

import fbdsim

# Each function in Structured Text, in mpmath, and in NumPy, which treats special values as C does.
FUNCTIONS = {
    "exp": ("EXP(a)", mpmath.exp, np.exp),
    "ln": ("LN(a)", mpmath.log, np.log),
    "log10": ("LOG(a)", mpmath.log10, np.log10),
    "pow": ("a ** b", mpmath.power, np.power),
    "sin": ("SIN(a)", mpmath.sin, np.sin),
    "cos": ("COS(a)", mpmath.cos, np.cos),
    "tan": ("TAN(a)", mpmath.tan, np.tan),
    "asin": ("ASIN(a)", mpmath.asin, np.arcsin),
    "acos": ("ACOS(a)", mpmath.acos, np.arccos),
    "atan": ("ATAN(a)", mpmath.atan, np.arctan),
    "atan2": ("ATAN2(a, b)", mpmath.atan2, np.arctan2),
    "tanh": (None, mpmath.tanh, np.tanh),
}
TYPES = {"REAL": np.float32, "LREAL": np.float64}
BOUNDS_IN_ULPS = {"REAL": 0.51, "LREAL": 1.0}

each_type = pytest.mark.parametrize("type_name", TYPES)
# Only a model has `tanh`, and it computes in 64 bits.
each_function = pytest.mark.parametrize(
    ("function", "type_name"), [pair for pair in itertools.product(FUNCTIONS, TYPES) if pair != ("tanh", "REAL")]
)
pytestmark = pytest.mark.filterwarnings("ignore::fbdsim.FaultWarning")


@functools.cache
def program(function, type_name):
    """It computes `y` from `a`, or from `a` and `b`."""
    if function == "tanh":
        model = fbdsim.Model()
        model.measure("y", fbdsim.tanh(model.parameter("a", 0.0)))
        return model
    text = f"""
        PROGRAM Main VAR_INPUT a, b : {type_name}; END_VAR VAR_OUTPUT y : {type_name}; END_VAR
        y := {FUNCTIONS[function][0]};
        END_PROGRAM"""
    return fbdsim.load(text.encode())


def assert_same(found, wanted):
    """The sign of a zero counts, and that of a NaN does not."""
    np.testing.assert_array_equal(found, wanted)
    np.testing.assert_array_equal(np.signbit(found[found == 0]), np.signbit(wanted[found == 0]))


def computed(function, type_name, *operands):
    """One instance for each operand. The engines must agree."""
    results = []
    for engine in "jit", "interp":
        sim = fbdsim.Simulation(program(function, type_name), instances=len(operands[0]), engine=engine)
        for name, values in zip("ab", operands, strict=False):
            sim[name] = np.asarray(values, TYPES[type_name])
        sim.step()
        results.append(sim["y"])
    assert_same(*results)
    return results[0]


def error_in_ulps(found, exact, limits):
    """Infinity counts as the number after the largest one."""
    beyond = mpmath.ldexp(1, limits.maxexp)
    found = max(-beyond, min(mpmath.mpf(found), beyond))
    exact = max(-beyond, min(exact, beyond))
    exponent = max(mpmath.frexp(exact)[1] - 1, limits.minexp) if exact else limits.minexp
    return mpmath.ldexp(abs(found - exact), limits.nmant - exponent)


def assert_accurate(function, type_name, operands):
    _, in_mpmath, in_numpy = FUNCTIONS[function]
    results = computed(function, type_name, *operands)
    with np.errstate(all="ignore"):
        rough = in_numpy(*(values.astype(float) for values in operands))
    np.testing.assert_array_equal(np.isnan(results), np.isnan(rough))
    is_number = ~np.isnan(rough)
    np.testing.assert_array_equal(np.signbit(results[is_number]), np.signbit(rough[is_number]))

    limits = np.finfo(TYPES[type_name])
    for found, estimate, *arguments in np.array([results, rough, *operands]).T[is_number].tolist():
        # mpmath has no signed zero, and takes long over a result that is far out of range.
        is_special = not all(math.isfinite(x) and x != 0 for x in [estimate, *arguments])
        with mpmath.workprec(120):
            if is_special and function not in ("acos", "atan", "atan2"):
                exact = mpmath.mpf(estimate)
            elif is_special:
                # An angle that comes of a special value is a whole number of eighths of a turn.
                exact = round(estimate / (math.pi / 4)) * mpmath.pi / 4
            else:
                exact = in_mpmath(*arguments)
            error = error_in_ulps(found, exact, limits)
        assert error < BOUNDS_IN_ULPS[type_name], f"{function}{tuple(arguments)} gave {found}"


@each_function
def test_the_error_is_within_its_bound_over_the_whole_range(function, type_name):
    assert_accurate(function, type_name, Operands(TYPES[type_name], count=200, seed=1).of(function))


@each_function
def test_special_values_are_treated_as_in_c(function, type_name):
    limits = np.finfo(TYPES[type_name])
    largest_odd = 2 ** (limits.nmant + 1) - 1
    sizes = [0, 0.5, 1, 1 - limits.epsneg, 1 + limits.eps, 2, 3, largest_odd, largest_odd + 1]
    sizes += [limits.smallest_subnormal, limits.tiny, limits.max, math.inf, math.nan]
    values = np.array(sizes, TYPES[type_name])
    values = np.concatenate([values, -values])
    grid = np.meshgrid(values, values) if function in ("pow", "atan2") else [values]
    assert_accurate(function, type_name, [side.ravel() for side in grid])


def fits(number, type_name):
    """Whether a float of that type holds the fraction exactly."""
    dtype = TYPES[type_name]
    return abs(number) <= float(np.finfo(dtype).max) and Fraction(float(dtype(float(number)))) == number


@each_type
def test_a_power_is_exact_if_it_fits(type_name):
    cases = [(2, exponent, Fraction(2) ** exponent) for exponent in range(-1074, 1024)]
    for base in [Fraction(quarters, 4) for quarters in range(-40, 130) if quarters]:
        cases += [(base, exponent, base**exponent) for exponent in range(-4, 36)]
        cases += [(base**2, halves / 2, abs(base) ** halves) for halves in (-1, 1, 3, 5)]
    bases, exponents, powers = np.array([case for case in cases if fits(case[2], type_name)], float).T
    assert_same(computed("pow", type_name, bases, exponents), powers)


@each_type
def test_the_first_power_of_any_number_is_that_number(type_name):
    bases = Operands(TYPES[type_name], count=5000, seed=2).any_bits()
    assert_same(computed("pow", type_name, bases, np.ones_like(bases)), bases)


@each_type
def test_the_decimal_logarithm_of_a_power_of_ten_is_whole(type_name):
    reach = 37 if type_name == "REAL" else 307
    exponents = np.arange(-reach, reach + 2)
    assert_same(computed("log10", type_name, [float(f"1e{exponent}") for exponent in exponents]), exponents)


@each_type
@pytest.mark.parametrize(
    ("function", "operand", "result"),
    [
        ("exp", 0, 1),
        ("ln", 1, 0),
        ("cos", 0, 1),
        ("acos", 1, 0),
        ("acos", -1, math.pi),
        ("asin", 1, math.pi / 2),
        ("atan", 1, math.pi / 4),
        ("sin", math.pi / 2, 1),
        ("cos", math.pi, -1),
    ],
)
def test_well_known_values_are_correctly_rounded(function, operand, result, type_name):
    assert computed(function, type_name, [operand])[0] == TYPES[type_name](result)
