"""Single-element changes to an fbd-runtime scheme. As a script, it measures how many of them `diff` finds:

python tests/python/mutants.py SCHEME [SAMPLE [LONGER]]

Those that the default search misses are searched again for LONGER times as many scans, with another seed.
"""

import random
import re
import sys
import warnings

import fbdsim

KIN = [["AND", "OR", "XOR"], ["ADD", "SUB", "MUL", "DIV"], ["MIN", "MAX"], ["CMP", "EQ"], ["TON", "TP"], ["RS", "DFF"]]
COMMUTATIVE = ["AND", "OR", "XOR", "ADD", "MUL", "MIN", "MAX", "EQ"]
BLOCK = re.compile(r"(\w+) = (!?)([A-Z]+)\(([\w, -]+)\)")
NUMBER = re.compile(r"((?:parameter )?\w+(?: \".*\")? = )(-?\d+)(?: in (-?\d+)\.\.(-?\d+))?")
OUTPUT = re.compile(r"(output .* = )(\w+)")


def as_text(path):
    text = fbdsim.load(path)._export("text")[0].decode()
    return re.sub(r" at -?\d+ -?\d+$", "", text, flags=re.MULTILINE)


def mutants(text):
    """Each as the changed line and the whole text."""
    lines, chance = text.splitlines(), random.Random(0)
    names = [found[1] for found in map(BLOCK.fullmatch, lines) if found]
    for number, line in enumerate(lines):
        for changed in dict.fromkeys(changes(line, chance.choice(names))):
            if changed != line:
                yield changed, "\n".join([*lines[:number], changed, *lines[number + 1 :]])


def changes(line, stranger):
    """A block inverted, of another type, with two inputs swapped or one rewired; a number off by one, or by a tenth."""
    if found := BLOCK.fullmatch(line):
        name, sign, kind, inputs = *found.groups()[:3], found[4].split(", ")
        forms = [("" if sign else "!", kind, inputs), (sign, kind, [*inputs[:-1], stranger])]
        forms += [(sign, kin[kin.index(kind) - 1], inputs) for kin in KIN if kind in kin]
        forms += [] if kind in COMMUTATIVE else [(sign, kind, [*inputs[1::-1], *inputs[2:]])]
        return [f"{name} = {sign}{kind}({', '.join(inputs)})" for sign, kind, inputs in forms]
    if found := NUMBER.match(line):
        value, low, high = int(found[2]), int(found[3] or -32768), int(found[4] or 32767)
        values = [value + 1, value - 1, value + value // 10]
        return [f"{found[1]}{new}{line[found.end(2) :]}" for new in values if low <= new <= high]
    if found := OUTPUT.fullmatch(line):
        return [f"{found[1]}!{found[2]}"]
    return []


def measure(path, sample=None, longer=0):
    text = as_text(path)
    old, every = fbdsim.load(text.encode()), list(mutants(text))
    chosen = random.Random(1).sample(every, min(sample or len(every), len(every)))
    found = found_later = 0
    for line, changed in chosen:
        new = fbdsim.load(changed.encode())
        result = fbdsim.diff(old, new)
        if result.difference:
            found += 1
            print(f"found in {result.scans:,} scans, {len(result.difference.table()) - 1} rows: {line}", flush=True)
        else:
            later = longer and fbdsim.diff(old, new, scans=longer * result.scans, seed=1).differs
            found_later += later
            print(f"{'FOUND LATER' if later else 'NOT FOUND'} after {result.scans:,} scans: {line}", flush=True)
    print(f"{found} of {len(chosen)} changes found (there are {len(every)}), and {found_later} by the longer search")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fbdsim.SchemeWarning)
    measure(sys.argv[1], *map(int, sys.argv[2:]))
