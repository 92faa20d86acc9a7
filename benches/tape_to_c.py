"""The baseline: a scheme's tape as C++, compiled by gcc.

It starts from the tape that goes to a microcontroller, so it too computes only what the ports depend on. With one lane
it runs an instance at a time, its state in local variables. With more, gcc vectorises a loop over that many instances.
"""

import ctypes
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fbdsim

Array = NDArray[Any]

PRELUDE = """
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>
typedef int8_t i8; typedef int16_t i16; typedef int32_t i32; typedef int64_t i64; typedef float f32; typedef double f64;
typedef uint8_t u8; typedef uint16_t u16; typedef uint32_t u32; typedef uint64_t u64; typedef uint8_t flag;
template <class T> T quotient(T a, T b) {
    if constexpr (std::is_floating_point_v<T>) return a / b;
    else return b == 0 ? 0 : std::is_signed_v<T> && b == T(-1) ? T(-a) : T(a / b);
}
template <class T> T leftover(T a, T b) {
    if constexpr (std::is_floating_point_v<T>) return std::fmod(a, b);
    else return b == 0 || (std::is_signed_v<T> && b == T(-1)) ? 0 : a % b;
}
template <class T> T left(T a, T n) { return u64(n) < 8 * sizeof a ? T(u64(a) << n) : 0; }
template <class T> T right(T a, T n) { return u64(n) < 8 * sizeof a ? a >> n : a < 0 ? -1 : 0; }
template <class T> T magnitude(T a) { if constexpr (std::is_signed_v<T>) return std::abs(a); else return a; }
template <class T, class F> T convert(F x) {
    using Limits = std::numeric_limits<T>;
    if constexpr (std::is_floating_point_v<F> && std::is_integral_v<T>)
        return x >= F(Limits::max()) ? Limits::max() : x <= F(Limits::min()) ? Limits::min() : x == x ? T(x) : 0;
    else return x;
}
"""
INFIX = {"add": "+", "sub": "-", "mul": "*", "and": "&", "or": "|", "xor": "^"}
INFIX |= {"eq": "==", "ne": "!=", "lt": "<", "le": "<="}
FUNCTIONS = {"div": "quotient", "rem": "leftover", "shl": "left", "shr": "right", "abs": "magnitude"}
FUNCTIONS |= {"nearest": "std::rint", "ln": "std::log"}
FORMS = {"neg": "-{0}", "not": "~{0}", "min": "{1}<{0}?{1}:{0}", "max": "{0}<{1}?{1}:{0}", "select": "{0}?{1}:{2}"}
FORMS |= {"convert": "convert<{type}>({0})", "bitcast": "std::bit_cast<{type}>({0})"}
FORMS |= {"now": "step*dt", "dt": "dt", "scan": "step", "instance": "(first+lane)", "seed": "0"}
FLAG_FORMS = FORMS | {"not": "{0}^1", "convert": "{0}!=0"}


def c_type(name: str) -> str:
    return "flag" if name == "bool" else name


def literal(type_name: str, word: str) -> str:
    if type_name[0] == "f":
        return f"{type_name}({word.replace('inf', 'INFINITY').replace('NaN', 'NAN')})"
    return f"{c_type(type_name)}({int(word) % 2**64}ull)"


class Translation:
    def __init__(self, tape: str) -> None:
        self.lines = [line.split() for line in tape.splitlines()]
        self.budget = self.lines[1][1]
        self.slots = {
            name: (kind, type_name, int(length or 0), [literal(type_name, word) for word in initial.split()])
            for name, kind, type_name, length, initial in re.findall(
                r"^(s\d+): (\w+) (\w+)(?: \[(\d+)\])?(?: valid \S+ \S+)?(?: =(.*))?$", tape, re.MULTILINE
            )
        }

    def place(self, slot: str, index: object = 0) -> str:
        kind, _, length, _ = self.slots[slot]
        return slot + (f"[{index}]" if length else "") + ("" if kind in ("table", "temporary") else "[lane]")

    def declarations(self, temporary: bool) -> Iterator[str]:
        for name, (kind, type_name, length, initial) in self.slots.items():
            declared = f"{c_type(type_name)} {name}" + (f"[{length}]" if length else "")
            if (kind == "temporary") != temporary:
                continue
            if kind in ("table", "temporary"):
                yield f"{'static const ' * (kind == 'table')}{declared} = {{{','.join(initial)}}};"
            else:
                yield f"{declared}[LANES] = {{}};"
                yield from (f"EACH_LANE {self.place(name, i)} = {value};" for i, value in enumerate(initial))

    def expression(self, type_name: str, op: str, operands: list[str]) -> str:
        forms = FLAG_FORMS if type_name == "bool" else FORMS
        if op == "const":
            return literal(type_name, operands[0])
        if op == "load":
            slot, *index = operands
            return f"{index[0]}<{self.slots[slot][2]}?{self.place(slot, *index)}:0" if index else self.place(slot)
        if op in INFIX:
            return INFIX[op].join(operands)
        if op in forms:
            return forms[op].format(*operands, type=type_name)
        return f"{FUNCTIONS.get(op, 'std::' + op)}({','.join(operands)})"

    def scan(self) -> Iterator[str]:
        yield from self.declarations(temporary=True)
        yield f"i32 budget = {self.budget};"
        for words in self.lines:
            match words:
                case [name, type_name, "=", op, *operands] if name[0] == "v":
                    yield f"const {c_type(type_name)} {name[:-1]} = {self.expression(type_name, op, operands)};"
                case ["store", slot, value]:
                    yield f"{self.place(slot)} = {value};"
                case ["store", slot, index, value]:
                    yield f"if ({index} < {self.slots[slot][2]}) {self.place(slot, index)} = {value};"
                case ["if", condition, "{"]:
                    yield f"if ({condition}) {{"
                case ["loop", "{"]:
                    yield "for (;;) {"
                case ["}", "while", repeat, _]:
                    yield f"if (!{repeat}) break; if (budget-- <= 0) {{ faulted[lane] = 1; break; }} }}"
                case ["}", *_]:
                    yield " ".join(words)
                case ["fault", condition, _]:
                    yield f"faulted[lane] |= {condition};"


def source(scheme: fbdsim.Scheme, fed: Sequence[str], held: Mapping[str, float], read: Sequence[str], lanes: int) -> str:
    """With one lane a series is laid out by instance, as suits it best, and with more by step, as fbdsim takes it."""
    code = Translation(scheme._tape_text())

    def port(name: str, array: str) -> tuple[str, str]:
        signal = scheme.signal(name)
        slot, element = signal._cell
        shown = signal.type if signal.type[-1].isdigit() else code.slots[f"s{slot}"][1]
        return code.place(f"s{slot}", element), f"(({c_type(shown)} *){array})"

    sample = "first*steps+step" if lanes == 1 else "step*instances+first+lane"
    feeds = [port(name, f"in[{i}]") for i, name in enumerate(fed)]
    results = [port(name, f"out[{i}]") for i, name in enumerate(read)]
    settings = [(port(name, "")[0], value * (1000 if scheme.signal(name).type == "time" else 1)) for name, value in held.items()]
    return "\n".join(
        [
            f"{PRELUDE}#define LANES {lanes}\n#define EACH_LANE for (int lane = 0; lane < LANES; lane++)",
            'extern "C" void run(void *const *__restrict in, void **out, i64 instances, i64 steps, i64 dt) {',
            "for (i64 first = 0; first < instances; first += LANES) { flag faulted[LANES] = {};",
            *code.declarations(temporary=False),
            *(f"EACH_LANE {cell} = {value};" for cell, value in settings),
            "for (i64 step = 0; step < steps; step++) {\n#pragma GCC ivdep\nEACH_LANE {",
            *(f"{cell} = {array}[{sample}];" for cell, array in feeds),
            *code.scan(),
            "} }",
            *(f"EACH_LANE {array}[first+lane] = {cell};" for cell, array in results),
            f"EACH_LANE ((flag *)out[{len(read)}])[first+lane] = faulted[lane]; }} }}",
        ]
    )


def build(text: str, target: str) -> ctypes.CDLL:
    flags = ["-std=c++20", "-O3", "-fwrapv", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scan.cpp").write_text(text)
        command = ["g++", *flags, f"-march={target}", "-shared", "-fPIC", "scan.cpp", "-o", "scan.so"]
        subprocess.run(command, cwd=folder, check=True)
        return ctypes.CDLL(str(Path(folder, "scan.so")))


def runner(
    library: ctypes.CDLL, lanes: int, inputs: Mapping[str, Array], like: Sequence[Array], steps: int, dt_ms: int
) -> Callable[[], list[Array]]:
    """A function that runs the series from a cold start, and gives the last values in arrays `like` those given."""
    instances = len(like[0])
    assert instances % lanes == 0
    series = [np.ascontiguousarray(values.T if lanes == 1 else values) for values in inputs.values()]
    results = [*map(np.zeros_like, like), np.zeros(instances, np.uint8)]

    def run() -> list[Array]:
        tables = [(ctypes.c_void_p * len(arrays))(*(a.ctypes.data for a in arrays)) for arrays in (series, results)]
        library.run(*tables, *map(ctypes.c_int64, (instances, steps, 1000 * dt_ms)))
        return results[:-1]

    return run
