"""A tape as C++ that runs one instance at a time, with its state in local variables."""

import re
from collections.abc import Iterator

INFIX = {"add": "+", "sub": "-", "mul": "*", "and": "&", "or": "|", "xor": "^"}
INFIX |= {"eq": "==", "ne": "!=", "lt": "<", "le": "<="}
FUNCTIONS = {"div": "quotient", "rem": "leftover", "shl": "left", "shr": "right", "abs": "magnitude"}
FUNCTIONS |= {"nearest": "std::rint", "ln": "std::log", "mul_add": "multiply_add"}
FORMS = {"neg": "-{0}", "not": "~{0}", "min": "{1}<{0}?{1}:{0}", "max": "{0}<{1}?{1}:{0}", "select": "{0}?{1}:{2}"}
FORMS |= {"convert": "convert<{type}>({0})", "bitcast": "std::bit_cast<{type}>({0})"}
FORMS |= {"now": "step*dt", "dt": "dt", "scan": "step", "instance": "instance", "seed": "0"}
FLAG_FORMS = FORMS | {"not": "{0}^1", "convert": "{0}!=0"}


def c_type(name: str) -> str:
    return "flag" if name == "bool" else name


def function(op: str) -> str:
    """The C++ function for an operation. Both versions of a math function become that of the C library."""
    name = op.removesuffix("_v2")
    return FUNCTIONS.get(name, f"std::{name}")


def literal(type_name: str, word: str) -> str:
    if type_name[0] == "f":
        return f"{type_name}({word.replace('inf', 'INFINITY').replace('NaN', 'NAN')})"
    return f"{c_type(type_name)}({int(word) % 2**64}ull)"


class Translation:
    header = '#include "scalar.h"'
    lanes = 1
    #: A series is laid out by instance, as suits this code best.
    sample = "instance*steps+step"

    def __init__(self, tape: str) -> None:
        self.lines = [line.split() for line in tape.splitlines()]
        if self.lines[0] not in (["tape", "1"], ["tape", "2"]):
            raise ValueError(f"the baseline cannot translate `{' '.join(self.lines[0])}`")
        self.budget = self.lines[1][1]
        self.slots = {
            name: (kind, type_name, int(length or 0), [literal(type_name, word) for word in initial.split()])
            for name, kind, type_name, length, initial in re.findall(
                r"^(s\d+): (\w+) (\w+)(?: \[(\d+)\])?(?: valid \S+ \S+)?(?: =(.*))?$", tape, re.MULTILINE
            )
        }

    def place(self, slot: str, index: object = 0) -> str:
        return f"{slot}[{index}]" if self.slots[slot][2] else slot

    def value_type(self, type_name: str) -> str:
        return c_type(type_name)

    def spread(self, type_name: str, scalar: str) -> str:
        """A single value as this translation holds it."""
        return scalar

    def read(self, type_name: str, array: str) -> str:
        return f"(({c_type(type_name)} *){array})[{self.sample}]"

    def write(self, type_name: str, array: str, value: str, is_series: bool) -> str:
        return f"(({c_type(type_name)} *){array})[{self.sample if is_series else 'instance'}] = {value};"

    def declarations(self, temporary: bool) -> Iterator[str]:
        for name, (kind, type_name, length, initial) in self.slots.items():
            if (kind == "temporary") == temporary:
                values = ",".join(self.spread(type_name, value) for value in initial)
                declared = f"{'static const ' * (kind == 'table')}{self.value_type(type_name)} {name}"
                yield f"{declared}[{length}] = {{{values}}};" if length else f"{declared} = {values or '{}'};"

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
        return f"{function(op)}({','.join(operands)})"

    def definition(self, name: str, type_name: str, op: str, operands: list[str]) -> str:
        return f"const {c_type(type_name)} {name} = {self.expression(type_name, op, operands)};"

    def converted(self, to: str, value: str, source: str) -> str:
        return value

    def scan(self) -> Iterator[str]:
        yield f"i32 budget = {self.budget};"
        for words in self.lines:
            match words:
                case [name, type_name, "=", op, *operands] if name[0] == "v":
                    yield self.definition(name[:-1], type_name, op, operands)
                case ["store", slot, value]:
                    yield f"{self.place(slot)} = {value};"
                case ["store", slot, index, value]:
                    yield f"if ({index} < {self.slots[slot][2]}) {self.place(slot, index)} = {value};"
                case ["if", condition, "{"]:
                    yield f"if ({condition}) {{"
                case ["loop", "{"]:
                    yield "for (;;) {"
                case ["}", "while", repeat, _]:
                    yield f"if (!{repeat}) break; if (budget-- <= 0) {{ faulted = 1; break; }} }}"
                case ["}", *_]:
                    yield " ".join(words)
                case ["fault", condition, _]:
                    yield f"faulted |= {condition};"
