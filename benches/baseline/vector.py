"""A tape as branch-free vector C++, as an expert would write it. It skips a branch that no lane takes."""

from collections import Counter
from collections.abc import Iterator

from baseline.scalar import INFIX, Translation, function

FORMS = {"select": "pick({0},{1},{2})", "min": "pick(TEST({1},<,{0}),{1},{0})", "max": "pick(TEST({0},<,{1}),{1},{0})"}
FORMS |= {"neg": "-{0}", "not": "~{0}", "div": "divided({0},{1})", "bitcast": "(V<{type}>){0}"}


class VectorTranslation(Translation):
    #: A series is laid out by step, as fbdsim takes it.
    sample = "step*instances+instance"

    def __init__(self, tape: str, register_bytes: int) -> None:
        super().__init__(tape)
        self.types = {words[0][:-1]: words[1] for words in self.lines if words[0][0] == "v"}
        self.uniform: set[str] = set()
        widths = Counter(int(name[1:]) for name in self.types.values() if name != "bool")
        width = widths.most_common(1)[0][0] if widths else 8
        self.lanes = 8 * register_bytes // width
        self.header = (
            f"#define LANES {self.lanes}\n#define MASK i{width}\n#define BYTES {register_bytes}\n"
            + '#include "vector.h"'
        )

    def is_possible(self) -> bool:
        arrays = {name for name, (_, _, length, _) in self.slots.items() if length}
        return arrays.isdisjoint(word for words in self.lines for word in words) and ["loop", "{"] not in self.lines

    def value_type(self, type_name: str) -> str:
        return "Flags" if type_name == "bool" else f"V<{type_name}>"

    def spread(self, type_name: str, scalar: str) -> str:
        return f"all<MASK>(-{scalar})" if type_name == "bool" else f"all<{type_name}>({scalar})"

    def read(self, type_name: str, array: str) -> str:
        at = f"{array}+{self.sample}"
        return f"-as<MASK>(load((u8 *){at}))" if type_name == "bool" else f"load(({type_name} *){at})"

    def write(self, type_name: str, array: str, value: str, is_series: bool) -> str:
        at = f"{array}+{self.sample if is_series else 'instance'}"
        if type_name == "bool":
            return f"store((u8 *){at}, as<u8>(-{value}));"
        return f"store(({type_name} *){at}, {value});"

    def converted(self, to: str, value: str, source: str) -> str:
        if source != "bool":
            return f"as<MASK>(TEST({value},!=,V<{source}>{{}}))" if to == "bool" else f"converted<{to}>({value})"
        return value if to == "bool" else f"as<{to}>(-{value})"

    def vector(self, value: str) -> str:
        return self.spread(self.types[value], value) if value in self.uniform else value

    def vector_expression(self, type_name: str, op: str, operands: list[str]) -> str:
        if op == "load":
            return operands[0]
        if op == "instance":
            return "({ V<u64> x; for (int i = 0; i < LANES; i++) x[i] = instance + i; x; })"
        vectors = [self.vector(operand) for operand in operands]
        if op == "convert":
            return self.converted(type_name, vectors[0], self.types[operands[0]])
        if op in ("eq", "ne", "lt", "le"):
            return f"as<MASK>(TEST({vectors[0]},{INFIX[op]},{vectors[1]}))"
        if op in ("shl", "shr"):
            return vectors[0] + ("<<" if op == "shl" else ">>") + operands[1]
        if op == "abs" and type_name[0] == "i":
            return f"pick(TEST({vectors[0]},<,V<{type_name}>{{}}),-{vectors[0]},{vectors[0]})"
        if op in FORMS:
            return FORMS[op].format(*vectors, type=type_name)
        return INFIX[op].join(vectors) if op in INFIX else f"EACH({function(op)},{','.join(vectors)})"

    def scan(self) -> Iterator[str]:
        conditions = ["all<MASK>(-1)"]
        for words in self.lines:
            active = "&".join(conditions)
            match words:
                case [name, type_name, "=", op, *operands] if name[0] == "v":
                    if op == "const" or (op not in ("load", "instance") and self.uniform.issuperset(operands)):
                        self.uniform.add(name[:-1])
                        yield self.definition(name[:-1], type_name, op, operands)
                    else:
                        yield f"const auto {name[:-1]} = {self.vector_expression(type_name, op, operands)};"
                case ["store", slot, value]:
                    yield f"{slot} = pick({active}, {self.vector(value)}, {slot});"
                case ["if", condition, "{"]:
                    conditions.append(self.vector(condition))
                    yield f"if (any({'&'.join(conditions)})) {{"
                case ["}", "else", "{"]:
                    conditions[-1] = "~" + conditions[-1]
                    yield f"}} if (any({'&'.join(conditions)})) {{"
                case ["}"]:
                    conditions.pop()
                    yield "}"
                case ["fault", condition, _]:
                    yield f"faulted |= {active} & {self.vector(condition)};"
