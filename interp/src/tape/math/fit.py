"""Prints `coefficients.rs`: python fit.py > coefficients.rs, and then cargo fmt. It needs mpmath.

The coefficients are part of what a stored tape means. This script records how they were made; do not change them.
"""

from collections.abc import Callable

from mpmath import asin, atan, atanh, chebyfit, cos, exp, log, mp, mpf, pi, sin, sqrt

mp.dps = 120
LOG_REACH = ((sqrt(2) - 1) / (sqrt(2) + 1)) ** 2


def of_square(function: Callable[[mpf], mpf]) -> Callable[[mpf], mpf]:
    return lambda z: function(sqrt(z))


# Name, formula, function, interval, and the numbers of terms for f32 and for f64.
FITS = [
    ("EXP", "(e^r - 1 - r) / r²` in `r", lambda r: (exp(r) - 1 - r) / r**2, [-log(2) / 2, log(2) / 2 + 1e-9], 6, 11),
    ("LN", "(2 atanh s - 2s) / s³` in `s²", of_square(lambda s: 2 * (atanh(s) - s) / s**3), [0, LOG_REACH], 5, 7),
    (
        "LN_BEYOND_CUBE",
        "(2 atanh s - 2s - 2s³/3) / s⁵` in `s²",
        of_square(lambda s: 2 * (atanh(s) - s - s**3 / 3) / s**5),
        [0, LOG_REACH],
        0,
        8,
    ),
    ("SIN", "(r - sin r) / r³` in `r²", of_square(lambda r: (r - sin(r)) / r**3), [0, (pi / 4) ** 2], 4, 7),
    (
        "COS",
        "(cos r - 1 + r²/2) / r⁴` in `r²",
        of_square(lambda r: (cos(r) - 1 + r**2 / 2) / r**4),
        [0, (pi / 4) ** 2],
        4,
        6,
    ),
    ("ATAN", "(atan t - t) / t³` in `t²", of_square(lambda t: (atan(t) - t) / t**3), [0, 0.25], 7, 13),
    ("ASIN", "(asin t - t) / t³` in `t²", of_square(lambda t: (asin(t) - t) / t**3), [0, 0.25], 7, 13),
]

print("//! The polynomials of the math functions, lowest power first. `fit.py` made them by Chebyshev interpolation.")
print("\nuse super::number::Polynomial;")
for name, formula, function, interval, *counts in FITS:
    single, double = ([float(c) for c in chebyfit(function, interval, n)[::-1]] if n else [] for n in counts)
    print(f"\n/// `{formula}`.\npub const {name}: Polynomial = Polynomial {{ single: &{single}, double: &{double} }};")
