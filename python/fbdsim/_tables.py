"""Tables of inputs and expected outputs, as the cues of a run."""

import warnings
from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

from fbdsim._errors import SchemeWarning
from fbdsim._native import Scheme, Signal, format_duration
from fbdsim._sheets import Sheet
from fbdsim._text_values import parse_time, parse_value
from fbdsim._types import Array, FilePath

Cue = tuple[int, str, float, float | None]
"""The step, the signal, its value and, if that is expected and not set, the tolerance."""

_TOLERANCE = 1e-6
_MISMATCHES_SHOWN = 5


class _Entry(NamedTuple):
    line: int
    time: int
    signal: str
    value: float
    text: str
    is_expected: bool


class Table:
    """Inputs and parameters are set from a row's time on. Other signals are expected in the first scan from then."""

    def __init__(self, path: FilePath, scheme: Scheme) -> None:
        sheet = Sheet(path)
        self.name, self.last_time = sheet.name, 0
        self._entries: list[_Entry] = []
        columns = _columns(sheet, scheme)
        held: dict[int, str] = {}

        @lru_cache(1 << 16)
        def entry(column: int, cell: str) -> tuple[str, float, str, bool]:
            if (signal := columns.get(column)) is None:
                raise ValueError(f"'{cell}' stands in column {column + 1}, which has no heading")
            value = parse_value(sheet.with_decimal_point(cell), signal)
            return signal.name, value, cell, signal.role not in ("input", "parameter")

        levels = {
            k for k, signal in columns.items() if signal.role in ("input", "parameter") and signal.type != "event"
        }
        line = None
        for line, cells in sheet.rows():
            try:
                self.last_time = time = self._time_of(sheet, cells)
                for column, cell in enumerate(cells):
                    if cell and column != sheet.time_column and held.get(column) != cell:
                        self._entries.append(_Entry(line, time, *entry(column, cell)))
                        if column in levels:
                            held[column] = cell
            except ValueError as error:
                raise error if hasattr(error, "place") else sheet.error(line, error) from None
        if line is None:
            raise sheet.error(None, "there are no rows under the header")

    def _time_of(self, sheet: Sheet, cells: list[str]) -> int:
        cell = "".join(cells[sheet.time_column : sheet.time_column + 1])
        if not cell:
            raise ValueError("the row has values, but no time")
        time = parse_time(
            cell if cell.isdigit() and len(cell) < 20 else sheet.with_decimal_point(cell), sheet.time_unit
        )
        if time < self.last_time:
            raise ValueError(
                f"its time, {cell}, is before {format_duration(self.last_time / 1000)}; times must rise from 0"
            )
        return time

    def cues(self, steps: int, dt: Array) -> list[Cue]:
        """For a run whose first scan is at the table's time 0. `dt` is in microseconds: one, or one a step."""
        scans = [0, *dt[1:].cumsum().tolist()] if dt.ndim else None
        interval = 0 if dt.ndim else int(dt)
        cues: list[Cue] = []
        latest: dict[str, tuple[int, _Entry]] = {}
        unseen, unchecked = [], []
        for entry in self._entries:
            step = bisect_left(scans, entry.time) if scans else -(-entry.time // max(interval, 1))
            cues.append((step, entry.signal, entry.value, _TOLERANCE if entry.is_expected else None))
            if entry.is_expected:
                unchecked += [entry.line] * (step >= steps)
            else:
                before_step, before = latest.get(entry.signal, (-1, entry))
                unseen += [before.line] * (before_step == step < steps and before.value != entry.value)
                latest[entry.signal] = step, entry
        for lines, cause in (
            (unseen, "a later row replaces this one's value before any scan sees it; use a shorter dt"),
            (unchecked, "the run ends before this row, so its expected values are not checked"),
        ):
            if lines:
                more = f" (and so for {len(lines) - 1} more values)" if len(lines) > 1 else ""
                warnings.warn(f"{self.name}: line {min(lines)}: {cause}{more}", SchemeWarning, stacklevel=4)
        return cues

    def explain(self, mismatches: list[tuple[int, int, int, str]], instances: int) -> str:
        """The failure of a run, from each wrong cue's number, count of instances, first instance and its value."""
        lines = []
        for cue, count, instance, found in mismatches[:_MISMATCHES_SHOWN]:
            entry = self._entries[cue]
            where = f" in instance {instance} ({count} of {instances} differ)" if instances > 1 else ""
            when = format_duration(entry.time / 1000)
            difference = f"{entry.signal} is {found}{where}, but should be {entry.text}"
            lines.append(f"{self.name}: line {entry.line}: at {when}, {difference}")
            given = {e.signal: e for e in self._entries if not e.is_expected and e.time <= entry.time}
            lines += [f"    {name} = {e.text} since {format_duration(e.time / 1000)}" for name, e in given.items()]
        if len(mismatches) > _MISMATCHES_SHOWN:
            lines.append(f"and {len(mismatches) - _MISMATCHES_SHOWN} more values differ")
        return "\n".join(lines)


def _columns(sheet: Sheet, scheme: Scheme) -> dict[int, Signal]:
    folded: dict[str, dict[str, Signal]] = {}
    for signal in scheme.signals.values():
        for name in [signal.name, *signal.aliases]:
            folded.setdefault(name.casefold(), {})[signal.name] = signal
    columns: dict[int, Signal] = {}
    taken: dict[str, str] = {}
    for column, heading in enumerate(sheet.headings):
        if not heading or column == sheet.time_column:
            continue
        name = heading.removeprefix("'")
        try:
            signal = scheme.signal(name)
        except KeyError as unknown:
            matches = folded.get(name.casefold(), {})
            if len(matches) != 1:
                cause = f"it may be {' or '.join(matches)}" if matches else unknown
                raise sheet.error(None, f"column '{heading}' matches no one signal: {cause}") from None
            (signal,) = matches.values()
        if signal.name in taken:
            raise sheet.error(None, f"columns '{taken[signal.name]}' and '{heading}' are both the signal {signal.name}")
        columns[column], taken[signal.name] = signal, heading
    if not columns:
        raise sheet.error(None, "the header names no signal beside the time")
    return columns
