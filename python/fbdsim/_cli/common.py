"""What the commands share."""

import argparse
import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from fbdsim._errors import SchemeWarning
from fbdsim._loading import load
from fbdsim._native import Scheme
from fbdsim._wording import printable


def add_load_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("loading")
    group.add_argument("--pou", help="the program or block to run, where the file has several")
    group.add_argument("--library", action="append", default=[], metavar="PATH", help="a file or folder of types")
    group.add_argument("--dialect", help="whose rules an IEC 61131-3 file follows")
    group.add_argument("--order", help="how the blocks of an IEC 61131-3 diagram are ordered")


def load_scheme(file: str, arguments: argparse.Namespace, *, quiet: bool = False) -> Scheme:
    with warnings.catch_warnings():
        if quiet:
            warnings.simplefilter("ignore", SchemeWarning)
        return load(
            file, pou=arguments.pou, library=arguments.library, dialect=arguments.dialect, order=arguments.order
        )


def check_destination(path: str, *sources: str | None) -> None:
    """Refuse before the work is done what could not, or should not, be written after it."""
    if not Path(path).parent.is_dir():
        raise ValueError(f"{path}: there is no folder {Path(path).parent}")
    if Path(path).is_dir():
        raise ValueError(f"{path} is a folder")
    for source in sources:
        if source and os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
            raise ValueError(f"{path} is also read by this command, and would be lost; choose another name")


def print_table(rows: Iterable[Sequence[str]], alignment: str) -> None:
    """`alignment` has `<` or `>` for each column."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [min(max(map(len, column)), 60) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{cell:{side}{width}}" for cell, side, width in zip(row, alignment, widths, strict=True))
        print("  ".join(padded).rstrip())
