"""A signal's value as it is typed in a table or on the command line."""

import re

from fbdsim._native import Signal, microseconds
from fbdsim._values import choose

_TRUTHS = {"true": 1, "false": 0, "on": 1, "off": 0}
_WHOLE = re.compile(r"[+-]?[0-9]{1,30}")
_REAL = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)")
_BASED = re.compile(r"(2#|8#|16#|0x)([0-9a-f][0-9a-f_]{0,80})")
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9]):([0-5][0-9](\.[0-9]+)?)")


def parse_value(text: str, signal: Signal) -> float:
    """Raises ValueError unless the text is a value that fits the signal."""
    word = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    value: float
    if signal.type == "time":
        value = parse_time(text) / 1000
    elif signal.choices and not _WHOLE.fullmatch(word):
        value = choose(text.strip(), signal.name, signal.choices)
    elif word in _TRUTHS:
        value = _TRUTHS[word]
    elif _WHOLE.fullmatch(word):
        value = int(word)
    elif _REAL.fullmatch(word) and (abs(float(word)) != float("inf") or "inf" in word):
        value = float(word)
    elif based := _BASED.fullmatch(word):
        value = int(based[2].replace("_", ""), 16 if based[1] == "0x" else int(based[1][:-1]))
    else:
        raise ValueError(f"'{text.strip()[:40]}' is not a value of {signal.name}, which takes numbers, TRUE or FALSE")
    signal._check(value)
    return value


def parse_time(text: str, unit: str = "") -> int:
    """The microseconds of a duration, of `h:mm:ss`, or of a bare number in `unit`, which is ms by default."""
    if clock := _CLOCK.fullmatch(text.strip()):
        return microseconds(f"{clock[1]}h{clock[2]}min{clock[3]}s")
    if unit and _REAL.fullmatch(text.strip().lower()):
        return microseconds(float(text) * microseconds(f"1{unit}") / 1000)
    return microseconds(text)
