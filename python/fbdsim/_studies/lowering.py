"""Hands a model to the native module, as flat lists."""

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from fbdsim._errors import SchemeWarning
from fbdsim._native import Scheme
from fbdsim._native import model as native
from fbdsim._studies.expression import Expression
from fbdsim._studies.sampling import Source, outline

if TYPE_CHECKING:
    from fbdsim._studies.model import Model


def lower(model: "Model", sources: Mapping[str, Source], dt: int, *, is_study: bool) -> Scheme:
    """A study's steps are all `dt` microseconds, and its fixed parameters are constants."""
    timings = [(c._period, c._jitter, c._power_cut) for c in model._controllers]
    roots = [
        *(expression for _, expression in model._named.values()),
        *(wire for controller in model._controllers for wire in controller._wires.values()),
        *(expression for timing in timings for expression in timing if expression is not None),
    ]
    nodes, positions = _reach(roots)
    controllers = {controller: position for position, controller in enumerate(model._controllers)}
    # Sources of noise are numbered in the order they were made, so one added later leaves the others as they were.
    noises = sorted((node for node in nodes if node._kind == "noise"), key=lambda node: node._detail[1])
    noise_numbers = {id(node): number for number, node in enumerate(noises)}

    def places(operands: Iterable[Expression | None]) -> list[int | None]:
        return [None if operand is None else positions[id(operand)] for operand in operands]

    def row(node: Expression) -> tuple[str, list[int | None], object]:
        kind, detail = node._kind, node._detail
        _check_belongs(model, node)
        if kind == "parameter" and is_study and isinstance(sources[detail], float):
            kind, detail = "number", sources[detail]
        elif kind == "parameter":
            detail = (detail, *outline(sources[detail]))
        elif kind == "port":
            detail = controllers[detail[0]], detail[1]
        elif kind == "noise":
            detail = detail[0], noise_numbers[id(node)]
        return kind, places(node._operands), detail

    def named(*roles: str) -> list[tuple[str, int]]:
        return [(name, positions[id(node)]) for name, (role, node) in model._named.items() if role in roles]

    members = [
        (c.name, c.scheme, [(name, positions[id(x)]) for name, x in c._wires.items()], c._allow_unwired, places(timing))
        for c, timing in zip(model._controllers, timings, strict=True)
    ]
    rows = [row(node) for node in nodes]
    scheme = native.lower(model._method, rows, members, named("state", "measure"), named("requirement"), (dt, is_study))
    for warning in scheme.warnings:
        warnings.warn(warning, SchemeWarning, stacklevel=4)
    return scheme


def _reach(roots: list[Expression]) -> tuple[list[Expression], dict[int, int]]:
    """Every expression that the roots need, and its position by identity. There is no recursion, so no depth limit."""
    nodes: list[Expression] = []
    positions: dict[int, int] = {}
    waiting = roots[::-1]
    while waiting:
        node = waiting.pop()
        if id(node) not in positions:
            positions[id(node)] = len(nodes)
            nodes.append(node)
            waiting.extend(operand for operand in node._operands if operand is not None)
    return nodes, positions


def _check_belongs(model: "Model", node: Expression) -> None:
    if node._kind == "text":
        raise TypeError(f"a model takes conditions as expressions, such as temp > 19, not as text: {node._detail}")
    if node._kind == "port" and node._detail[0]._model is not model:
        raise ValueError(f"'{node._detail[0].name}.{node._detail[1]}' belongs to a controller of another model")
    if node._kind in ("parameter", "signal") and model._named.get(node._detail, ("", None))[1] is not node:
        raise ValueError(f"the {node._kind} '{node._detail}' belongs to another model")
