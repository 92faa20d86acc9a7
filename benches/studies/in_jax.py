"""A closed loop in JAX: each value is a vector of all runs, in 64 bits, and the steps are one `fori_loop`."""

import os
from types import SimpleNamespace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from baseline import Array

from studies.closed_loop import ClosedLoop, Study, Table, Values

# XLA reads its flags at the first computation.
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1")
jax.config.update("jax_enable_x64", True)


def lookup(x: Any, table: Table) -> Any:
    position = jnp.clip(x * (table.intervals / table.end), 0.0, table.intervals)
    index = position.astype(jnp.int32)
    slopes = np.diff(table.values, append=table.values[-1])
    start, slope = (jnp.asarray(column).at[index].get(mode="promise_in_bounds") for column in (table.values, slopes))
    return start + (position - index) * slope


NAMES = ("sqrt", "exp", "sin", "cos", "rint", "minimum", "maximum", "where")
FUNCTIONS = SimpleNamespace(lookup=lookup, **{name: getattr(jnp, name) for name in NAMES})


def prepare(loop: ClosedLoop, draws: dict[str, Array], steps: int) -> Study:
    runs = len(next(iter(draws.values())))

    def all_steps(parameters: Values) -> Any:
        initial = {name: jnp.full(runs, value) for name, value in loop.initial().items()}
        final = jax.lax.fori_loop(0, steps, lambda _, kept: loop.step(FUNCTIONS, parameters | kept), initial)
        return jnp.stack([final[name] for name in loop.states])

    compiled = jax.jit(all_steps)
    return lambda: np.asarray(compiled(draws))
