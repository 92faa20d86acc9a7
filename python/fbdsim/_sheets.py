"""A table as spreadsheets save it, down to rows of cleaned text. What the cells mean is for `_tables`."""

import csv
import io
import os
import re
import warnings
from collections.abc import Iterator
from itertools import islice

from fbdsim._errors import SchemeError, SchemeWarning
from fbdsim._native import read_text
from fbdsim._types import FilePath

MAX_CELLS = 10_000_000
_MAX_CELL_LENGTH = 300
_MAX_TITLE_LINES = 100
_DELIMITERS = "\t;,"
_TIME_HEADING = re.compile(r"time[\s_,/]*(?:in\s)?[\[(]?\s*(us|µs|ms|s|sec|seconds|min|minutes|h|hours|d)?\s*[\])]?")
_STARTS_LIKE_A_TIME = re.compile(r"(l?t(ime)?#)?[-+.,]?[0-9]", re.IGNORECASE)
# Perhaps 1.25, perhaps 1250.
_DOUBTFUL = re.compile(r"(?:\w+#)?[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?![0-9eE])[^.,]*")
_DECIMAL = re.compile(r"(?:\w+#)?[+-]?[0-9:]*(?:[a-z]+[0-9]+)*([.,])[0-9][^.,]*", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[0-9]+([.,' \u00a0\u202f][0-9]{3})+([.,][0-9]+)?")


class Sheet:
    def __init__(self, path: FilePath) -> None:
        self.name = os.fspath(path)
        self._text, doubt = read_text(path)
        if self._text.startswith(("PK\x03\x04", "\u00d0\u00cf\x11")) or "\0" in self._text:
            raise SchemeError(self.name, "", "it is not text; save the table as CSV")
        self._delimiter, self._header_line, self.headings = self._find_header()
        if self._text.count(self._delimiter) + self._text.count("\n") > MAX_CELLS:
            raise SchemeError(self.name, "", f"it has more than the limit of {MAX_CELLS:,} cells")
        self.time_column, self.time_unit = _time_heading(self.headings) or (0, "")
        self._marks: set[str] | None = None
        if doubt and not "".join(self.headings).isascii():
            warnings.warn(f"{self.name}: {doubt}", SchemeWarning, stacklevel=2)

    def error(self, line: int | None, cause: object) -> SchemeError:
        return SchemeError(self.name, f"line {line or self._header_line}", str(cause))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The rows under the header that are not empty, with their lines. They may be shorter than the header."""
        lines = islice(io.StringIO(self._text), self._header_line, None)
        reader = csv.reader(map(_tightened, lines), delimiter=self._delimiter, skipinitialspace=True, strict=True)
        try:
            for row in reader:
                line, cells = self._header_line + reader.line_num, [cell.strip() for cell in row]
                if not any(cells) or _is_remark(cells[0]):
                    continue
                if any(cells[len(self.headings) :]):
                    hint = "; decimal commas need quotes, or semicolons between cells" if self._delimiter == "," else ""
                    raise self.error(line, f"it has {len(cells)} cells, but the header {len(self.headings)}{hint}")
                yield line, cells
        except csv.Error as error:
            raise self.error(
                self._header_line + reader.line_num, f"a quote is out of place or not closed ({error})"
            ) from None

    def with_decimal_point(self, cell: str) -> str:
        """Raises ValueError where a point or a comma might as well separate thousands."""
        if len(cell) > _MAX_CELL_LENGTH:
            raise ValueError(f"a cell is longer than {_MAX_CELL_LENGTH} characters")
        if doubtful := _DOUBTFUL.fullmatch(cell):
            usual = {"," if self._delimiter == ";" else "."}
            if (self._decimal_marks() or usual) != {doubtful[1]}:
                raise ValueError(
                    f"'{cell}' is ambiguous: its '{doubtful[1]}' may mark decimals or thousands; "
                    "write it with no separator of thousands, or with more or fewer decimals"
                )
        elif not _DECIMAL.fullmatch(cell) and _GROUPED.fullmatch(cell):
            raise ValueError(f"'{cell}' has a separator of thousands; write it without")
        return cell.replace(",", ".") if _DECIMAL.fullmatch(cell) else cell

    def _decimal_marks(self) -> set[str]:
        """Those that the table uses beyond doubt."""
        if self._marks is None:
            certain = (
                cell
                for _, cells in self.rows()
                for cell in cells
                if len(cell) <= _MAX_CELL_LENGTH and not _DOUBTFUL.fullmatch(cell)
            )
            self._marks = {found[1] for found in map(_DECIMAL.fullmatch, certain) if found}
        return self._marks

    def _find_header(self) -> tuple[str, int, list[str]]:
        """The last line with a `time` column before the data starts, since a title may have that word too."""
        header, column = None, 0
        for number, line in enumerate(islice(io.StringIO(self._text), _MAX_TITLE_LINES), 1):
            if header and _STARTS_LIKE_A_TIME.match("".join(_split(line, header[0])[column : column + 1])):
                break
            splits = [(delimiter, number, _split(line, delimiter)) for delimiter in _DELIMITERS]
            for split in sorted(splits, key=lambda split: len(split[2])):
                if found := _time_heading(split[2]):
                    header, column = split, found[0]
        if header is None:
            raise SchemeError(self.name, "", "no line is a header with a 'time' column and commas, semicolons or tabs")
        return header


def _time_heading(headings: list[str]) -> tuple[int, str] | None:
    found = [
        (k, match[1] or "") for k, text in enumerate(headings) if (match := _TIME_HEADING.fullmatch(text[:40].lower()))
    ]
    return found[0] if found else None


def _is_remark(cell: str) -> bool:
    """Spreadsheets write their errors, such as #N/A and ####, with the same sign."""
    return cell.startswith("#") and not re.fullmatch(r"##+|#[^\sa-z]+", cell)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _tightened(line: str) -> str:
    """Without spaces after quotes, which the strict reader would refuse."""
    return re.sub('" +', '"', line) if '"' in line else line
