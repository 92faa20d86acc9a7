"""A plant, the controllers around it, and what is asked of them."""

import itertools
from datetime import datetime, timedelta
from typing import Any, Literal

from fbdsim._native import Scheme, as_scheme, microseconds
from fbdsim._native.model import calendar_inputs
from fbdsim._ports import SchemeBuilder
from fbdsim._studies import sampling, sources
from fbdsim._studies.expression import (
    TIME,
    Expression,
    NamedValue,
    Operand,
    Span,
    State,
    as_expression,
    as_milliseconds,
    is_distribution,
    optional_milliseconds,
)
from fbdsim._studies.field import outage
from fbdsim._studies.lowering import lower
from fbdsim._tasks import warn_if_slowed
from fbdsim._types import Array, Duration, SchemeLike
from fbdsim._values import choose


class Port(Expression):
    """A signal of a controller. It can be compared with the name of a state, or if it is a time, with a duration."""

    __slots__ = ()

    def _alike(self, other: Any) -> Expression:
        controller, name = self._detail
        signal = controller.scheme.signal(name)
        if signal.choices and isinstance(other, str):
            return as_expression(choose(other, name, signal.choices))
        if signal.type == "time" and isinstance(other, str | timedelta):
            return as_expression(microseconds(other) / 1000)
        return as_expression(other)


class ModelController:
    """A controller in a model. `plc[name]` reads any of its signals, and `plc[name] = value` wires one."""

    def __init__(self, model: "Model", name: str, source: SchemeLike, allow_unwired: bool) -> None:
        self.name, self.scheme, self._source = name, as_scheme(source), source
        self._model, self._allow_unwired = model, allow_unwired
        self._wires: dict[str, Expression] = {}
        self._period: Expression | None = None
        self._jitter: Expression | None = None
        self._power_cut: Expression | None = None

    def __repr__(self) -> str:
        return f"<ModelController {self.name}: {self.scheme.name}>"

    def __getstate__(self) -> dict[str, Any]:
        # The scheme of a chart or a model is made again from it.
        if as_scheme(self._source)._fingerprint() != self.scheme._fingerprint():
            raise ValueError(f"the controller '{self.name}' has been changed since it was added to the model")
        return vars(self) | {"scheme": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, scheme=as_scheme(state["_source"]))

    def __getitem__(self, name: str) -> Expression:
        return Port("port", detail=(self, self.scheme.signal(name).name))

    def __setitem__(self, name: str, value: Any) -> None:
        """Give an input or a set point an expression before each scan. A distribution or grid becomes a parameter."""
        signal = self.scheme.signal(name)
        if signal.role == "output":
            raise ValueError(f"'{name}' is an output of {self.scheme.name}, so it can be read but not wired")
        if is_distribution(value) or isinstance(value, sampling.Grid):
            value = self._model.parameter(f"{self.name}_{signal.name}", value)
        self._wires[signal.name] = self[name]._alike(value)

    def power_cut(self, at: Span | None = None, lasting: Span | None = None, *, when: Operand | None = None) -> None:
        """Cut its power from `at` for `lasting` (by default one step), or `when` that holds. Calls add up.

        Meanwhile its outputs are 0. Then it restarts with only what it retains.
        """
        cut = outage(at, 0 if lasting is None and when is None else lasting, when)
        self._power_cut = cut if self._power_cut is None else self._power_cut | cut

    def set_calendar(self, date: str | datetime, start: Span = 0) -> None:
        """Wire its real-time clock, to read `date` when the run begins, plus `start`, which may be drawn."""
        fields, inputs = sources.calendar(date, start), calendar_inputs(self.scheme)
        if not inputs:
            raise ValueError(f"{self.scheme.name} reads no real-time clock")
        self._wires.update((name, fields[field]) for name, field in inputs)


class Model(SchemeBuilder):
    """A closed loop, for `fbdsim.study` or wherever a scheme goes. `method` integrates its states.

    In a step each controller, in the order added, takes its inputs and scans; the states advance with the new outputs
    held; then measures and requirements see the result.
    """

    def __init__(self, method: Literal["rk4", "euler"] = "rk4") -> None:
        if method not in ("rk4", "euler"):
            raise ValueError(f"there is no method {method!r}; the methods are 'rk4' and 'euler'")
        self._method = method
        self._controllers: list[ModelController] = []
        self._sources: dict[str, sampling.Source] = {}
        self._named: dict[str, tuple[str, Expression]] = {}

    def __repr__(self) -> str:
        return f"<Model: {', '.join([*(controller.name for controller in self._controllers), *self._named])}>"

    @property
    def time(self) -> Expression:
        """The seconds since the start of the run."""
        return TIME

    def add(
        self,
        scheme: SchemeLike,
        name: str | None = None,
        *,
        period: Span | None = None,
        jitter: Span | None = None,
        allow_unwired: bool = False,
    ) -> ModelController:
        """Add a controller of any format, by default named "plc" (or "chart", or "model"), then "plc2" and so on.

        It scans in every step, or every `period`. With `jitter`, each scan is late by a random time up to that.
        Every input needs a wire, unless `allow_unwired` lets them keep their defaults.
        """
        taken = {controller.name for controller in self._controllers}
        if name is None:
            stem = "plc" if isinstance(scheme, Scheme) else type(scheme).__name__.lower()
            name = next(n for k in itertools.count(1) if (n := f"{stem}{k if k > 1 else ''}") not in taken)
        if _checked(name) in taken:
            raise ValueError(f"the model already has a controller named '{name}'")
        controller = ModelController(self, name, scheme, bool(allow_unwired))
        controller._period = optional_milliseconds(period, "period", positive=True)
        controller._jitter = None if jitter is None else as_milliseconds(jitter, "jitter")
        self._controllers.append(controller)
        return controller

    def parameter(self, name: str, value: Any) -> Expression:
        """A number that stays for a run: fixed, from a SciPy distribution or an `fbdsim.grid`, or one value a run."""
        source, parameter = sampling.as_source(name, value), Expression("parameter", detail=name)
        self._declare(name, "parameter", parameter)
        self._sources[name] = source
        return parameter

    def state(self, name: str, initial: Operand = 0.0, *, limits: tuple[Operand, Operand] | None = None) -> State:
        """A value that the model keeps, within `limits` if given. Set its `rate` or its `next` value."""
        state = State(name, initial, limits)
        self._declare(name, "state", state)
        return state

    def signal(self, name: str, value: Operand | None = None) -> NamedValue:
        """Name an expression, so that replays show it. To close a loop, use it first and set its `value` later."""
        signal = NamedValue(name, value)
        self._declare(name, "signal", signal)
        return signal

    def measure(self, name: str, value: Operand) -> Expression:
        """Report the value that an expression has at the end of each run, such as `fbdsim.max(temp)`."""
        return self._declare(name, "measure", as_expression(value))

    def require(self, name: str, requirement: Operand) -> Expression:
        """Report whether each run meets a requirement, such as `fbdsim.always(temp > 19)`.

        A plain condition, such as `starts <= 10`, must hold at the end of the run.
        """
        return self._declare(name, "requirement", as_expression(requirement))

    def _declare(self, name: str, role: str, expression: Expression) -> Expression:
        if _checked(name) in self._named:
            raise ValueError(f"the model already has a {self._named[name][0]} named '{name}'")
        self._named[name] = role, expression
        return expression

    def _scheme(self) -> Scheme:
        return lower(self, self._sources, microseconds(10), is_study=False)

    def _scheme_at(self, dt: Duration) -> Scheme:
        self._warn_of_slowed_tasks(microseconds(dt))
        return lower(self, self._sources, microseconds(dt), is_study=False)

    def _warn_of_slowed_tasks(self, dt: int) -> None:
        for controller in self._controllers:
            period = controller._period
            least = microseconds(period._detail) if period is not None and period._kind == "number" else dt
            warn_if_slowed(controller.scheme, least, stacklevel=4)

    def _requirements(self) -> list[str]:
        return [name for name, (role, _) in self._named.items() if role == "requirement"]

    def _draws(self, seed: int, first_instance: int, instances: int) -> dict[str, Array]:
        return sampling.draw(self._sources, instances, seed, "random", first_instance)


def _checked(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"a name is a text, not {type(name).__name__}")
    if not name or "." in name:
        raise ValueError(
            f"'{name}' cannot be a name: it must not be empty, and dots are for the signals of controllers"
        )
    return name
