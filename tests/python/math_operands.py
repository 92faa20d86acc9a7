"""Operands at which a math function is most likely to be wrong, and others from its whole range."""

import math

import mpmath
import numpy as np


class Operands:
    """Draws `count` operands of each kind, for floats of type `dtype`."""

    def __init__(self, dtype, count, seed):
        self.dtype = dtype
        self.count = count
        self.rng = np.random.default_rng(seed)
        limits = np.finfo(dtype)
        # Between these, the exponential function is neither zero nor infinite.
        self.least_log = math.log(limits.smallest_subnormal)
        self.greatest_log = math.log(limits.max)

    def of(self, function):
        """One array for each operand of the function."""
        with np.errstate(all="ignore"):
            if function in ("pow", "atan2"):
                pairs = [(self.any_bits(), self.any_bits()), *(self.powers() if function == "pow" else self.points())]
                return [np.concatenate(side).astype(self.dtype) for side in zip(*pairs, strict=True)]
            common = [self.any_bits(), self.between(-1, 1), self.signs() * 2 ** self.between(-60, 7)]
            return [np.concatenate([*common, *self.hard_for(function)]).astype(self.dtype)]

    def between(self, low, high):
        return self.rng.uniform(low, high, self.count)

    def signs(self):
        return self.rng.choice([-1.0, 1.0], self.count)

    def near(self, centre):
        return centre * (1 + self.signs() * 2 ** self.between(-54, -3))

    def any_bits(self):
        numbers = np.frombuffer(self.rng.bytes(self.count * np.dtype(self.dtype).itemsize), self.dtype)
        return np.where(np.isfinite(numbers), numbers, 1).astype(float)

    def subnormal_logs(self):
        return self.between(self.least_log - 1, math.log(np.finfo(self.dtype).tiny) + 2)

    def hard_for(self, function):
        """The ends of the range, and the borders at which the function's reduction changes."""
        match function:
            case "exp":
                borders = (np.round(self.between(-100, 100)) + self.between(0.4, 0.6)) * math.log(2)
                everywhere = self.between(self.least_log, self.greatest_log)
                return [borders, everywhere, self.subnormal_logs(), self.near(self.greatest_log)]
            case "ln" | "log10":
                return [self.near(1), self.near(2**0.5), self.near(0.5**0.5), np.exp(self.subnormal_logs())]
            case "sin" | "cos" | "tan":
                quarters = np.round(2 ** self.between(0, 32))
                with mpmath.workprec(200):
                    multiples = [float(int(count) * mpmath.pi / 2) for count in [*quarters, *CLOSEST_QUARTER_TURNS]]
                borders = (quarters + self.between(0.45, 0.55)) * math.pi / 2
                return [multiples, borders, self.between(-10, 10), self.signs() * self.near(1e9)]
            case "asin" | "acos":
                return [self.signs() * self.near(1), self.signs() * self.near(0.5), self.between(0.45, 0.6)]
            case "atan":
                return [self.near(0.5), self.near(1), self.near(2), self.between(0, 4)]
            case "tanh":
                return [self.between(0, 21), self.near(math.log(2) / 4), self.between(0.1, 0.6)]

    def powers(self):
        yield self.between(0, 10), self.between(-10, 10)
        yield self.between(-10, 0), np.round(self.between(-50, 50))
        # The larger the logarithm of the result, the more it magnifies the error in that of the base.
        for bases in np.abs(self.any_bits()), self.near(1), self.between(0.69, 1.43):
            bases = bases.astype(self.dtype).astype(float)
            for logs in self.between(self.least_log - 1, self.greatest_log + 1), self.subnormal_logs():
                yield bases, logs / np.log(bases)

    def points(self):
        yield self.between(-1, 1), self.between(-1, 1)
        for slopes in 2 ** self.between(-3, 3), self.near(0.5), self.near(1), np.exp(self.subnormal_logs()):
            x = self.any_bits()
            yield x * slopes * self.signs(), x


# These multiples of a quarter turn lie unusually close to an f64, so that the reduction cancels the most bits.
CLOSEST_QUARTER_TURNS = [29, 204_551, 1_081_409, 9_206_271, 147_300_336, 455_432_915]
