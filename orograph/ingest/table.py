"""Columns of numbers in delimited text: finds the separator, the header and the first row."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from orograph.errors import InputError
from orograph.ingest.names import role_of
from orograph.ingest.numerals import Numerals, is_number, is_void
from orograph.ingest.text import head_lines, line_blocks, line_error
from orograph.surface.ground import Floats

# In order of trust. A comma comes last, because it may be a decimal mark.
_SEPARATORS = (";", "\t", "|", " ", ",")

# A spreadsheet's errors, such as #N/A and #REF!, are not comments.
_COMMENT = r"^\s*(#($|[^A-Z]|[A-Z]+([^A-Z/!?]|$))|//|%|>|```)"


class Columns(NamedTuple):
    """Chosen columns of a table, with each row's line in the file."""

    numbers: Floats
    words: list[str]
    lines: NDArray[np.int64]
    notes: list[str]


class Table:
    """The layout of a text file whose rows hold at least two numbers each.

    `names` has a name for each column, all empty without a header. `units` is the row under the
    header, if any. `numeric` lists the columns that hold numbers, and `sample` is the first rows.
    """

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name
        lines = head_lines(path)[:500]
        self._separator = _choose_separator(lines, name)
        rows = [_split_row(line, self._separator) for line in lines]
        self._width = _usual_width(rows)[0]
        self.sample = [row for row in rows if len(row) == self._width and _count_numbers(row) > 1]
        self.numeric = [
            column
            for column, cells in enumerate(zip(*self.sample, strict=True))
            if sum(map(is_number, cells)) > sum(not (is_number(c) or is_void(c)) for c in cells)
            or all(cell and is_void(cell) for cell in cells)
        ]
        self._skip = self._first_data_row(rows)
        self.names, self.units = self._find_header(lines[: self._skip])

    def read(
        self, numbers: Sequence[int], words: int | None = None, extras: Sequence[int] = ()
    ) -> Columns:
        """Read some columns as numbers, NaN where there is no value, and perhaps one as text.

        `extras` are further columns of numbers, in which anything else is NaN and no error.
        """
        numerals = Numerals(self.name, commas_separate=self._separator == ",")
        values, texts, numbering = [], [], []
        for first, block in line_blocks(self.path, self._skip):
            rows, lines = self._split_block(block, first)
            self._check_widths(rows, lines, max([*numbers, *self.numeric, words or 0]) + 1)
            parsed = numerals.parse(_cells(rows, numbers), np.repeat(lines, len(numbers)).item)
            further = [numerals.salvage(_cells(rows, [column])) for column in extras]
            values.append(np.column_stack([parsed.reshape(-1, len(numbers)), *further]))
            numbering.append(lines)
            if words is not None:
                texts += _cells(rows, [words]).to_pylist()
        return Columns(np.concatenate(values), texts, np.concatenate(numbering), numerals.notes)

    def _first_data_row(self, rows: list[list[str]]) -> int:
        """Where titles and headers end. A damaged first row must not pass for one of them."""
        is_under_header = False
        for number, row in enumerate(rows):
            cells = [row[column] for column in self.numeric if column < len(row)]
            is_full, numbers = len(row) == self._width, _count_numbers(cells)
            if len({role_of(cell) for cell in cells} - {None}) > 1:
                is_under_header = True
                continue
            is_wordless = all(is_void(cell) or re.search(r"\d|^#", cell) for cell in cells)
            is_alike = (is_full and numbers > 1) or (is_wordless and len(cells) > 1)
            if numbers and (is_under_header or is_alike):
                return number
        raise _no_rows(self.name)

    def _find_header(self, lines: list[str]) -> tuple[list[str], list[str]]:
        """The last line above the data that names a coordinate, and the line under it."""
        rows = [(number, self._split_names(line)) for number, line in enumerate(lines, 1)]
        rows = [(n, row) for n, row in rows if any(row) and not self._is_title(lines[n - 1], row)]
        blank = [""] * self._width
        under = blank
        for number, row in reversed(rows):
            named = [name for name in row if role_of(name)]
            fits = max(self.numeric, default=0) < len(row) <= self._width
            if named and fits:
                return (row + blank)[: self._width], (under + blank)[: self._width]
            if len({role_of(name) for name in named}) > 1:
                if len(named) == self._width:
                    return named, blank
                raise line_error(
                    self.name,
                    number,
                    f"the header has {len(row)} names, but the rows have {self._width} values. "
                    "Give each column one name, and do not use one mark both between values "
                    "and inside them.",
                )
            under = row
        last = rows[-1][1] if rows else []
        return (last if len(last) == self._width else blank), blank

    def _is_title(self, line: str, words: list[str]) -> bool:
        """Whether a line such as "DEM of Skye" only happens to have a word for each column."""
        roles = [role_of(word) for word in words]
        is_prose = self._separator == " " or self._separator not in line
        return is_prose and len(set(roles) - {None}) == 1 and any(roles[:2])

    def _split_names(self, line: str) -> list[str]:
        line = line.strip(" ").lstrip("#/%>")
        if self._separator == " " or self._separator not in line:
            if re.search(r"[,;\t]", line):
                return [name.strip(' "') for name in re.split(r"[,;]|\t+", line.strip())]
            # A unit in brackets belongs to the name before it.
            names = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', line)
            return [name.strip('"') for name in names]
        names = _split(line, self._separator)
        while names and not names[-1]:
            names.pop()
        return names

    def _split_block(self, block: str, first: int) -> tuple[pa.ListArray, NDArray[np.int64]]:
        """The rows of a block, less blank ones and comments, and their line numbers."""
        lines = pc.split_pattern(pa.array([block]), "\n").values
        idle = pc.match_substring_regex(lines, rf'{_COMMENT}|^[\s\x{{a0}},;|"]*$')
        if '"' in block:
            return self._split_quoted(pc.if_else(idle, "", lines).to_pylist(), first)
        kept = np.flatnonzero(~idle.to_numpy(zero_copy_only=False))
        lines = lines.take(kept)
        if self._separator == " ":
            return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines)), kept + first
        return pc.split_pattern(lines, self._separator), kept + first

    def _split_quoted(self, lines: list[str], first: int) -> tuple[pa.ListArray, NDArray[np.int64]]:
        if self._separator == " ":
            lines = [line.replace("\t", " ").strip() for line in lines]
        text = io.StringIO("\n".join(line.rstrip(" ") for line in lines))
        reader = csv.reader(text, delimiter=self._separator, skipinitialspace=True, strict=True)
        rows, numbers, line = [], [], first
        try:
            for row in reader:
                if row:
                    rows.append(row)
                    numbers.append(line)
                line = first + reader.line_num
        except csv.Error:
            raise line_error(self.name, line, "a quotation mark is unpaired. Remove it.") from None
        return pa.array(rows, pa.list_(pa.string())), np.array(numbers, dtype=np.int64)

    def _check_widths(self, rows: pa.ListArray, lines: NDArray[np.int64], needed: int) -> None:
        """Refuse a row that lacks a number or has one too many. Remarks may come and go."""
        offsets = np.asarray(rows.offsets)
        widths = np.diff(offsets)
        wrong = widths < needed
        longer = np.flatnonzero(widths > self._width)
        extra = rows.values.take(offsets[longer] + self._width)
        wrong[longer] = pc.match_substring_regex(extra, r"^\s*[-+.]?[0-9]").to_numpy(False)
        if wrong.any():
            row = int(wrong.argmax())
            raise line_error(
                self.name,
                int(lines[row]),
                f"{' '.join(rows[row].as_py())[:60]!r} has {widths[row]} values where other rows "
                f"have {self._width}. Correct or delete the line. If it is the last, the file "
                "may be cut short.",
            )


def _cells(rows: pa.ListArray, columns: Sequence[int]) -> pa.Array:
    """The text of some columns, row by row."""
    places = np.asarray(rows.offsets)[:-1, None] + columns
    return pc.utf8_trim_whitespace(rows.values.take(places.ravel()))


def _choose_separator(lines: list[str], name: str) -> str:
    counts = {
        separator: _usual_width([_split_row(line, separator) for line in lines])[1]
        for separator in _SEPARATORS
    }
    most = max(counts.values())
    if most == 0:
        raise _no_rows(name)
    return next(separator for separator, count in counts.items() if count >= 0.8 * most)


def _no_rows(name: str) -> InputError:
    return InputError(
        f"{name} has no rows of coordinates. Each row needs its numbers, separated by commas, "
        "semicolons, tabs or spaces."
    )


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The commonest width among rows with two numbers or more, and how many rows have it."""
    widths = Counter(len(row) for row in reversed(rows) if _count_numbers(row) > 1)
    return widths.most_common(1)[0] if widths else (0, 0)


def _count_numbers(row: list[str]) -> int:
    return sum(map(is_number, row))


def _split_row(line: str, separator: str) -> list[str]:
    return [] if re.match(_COMMENT, line) else _split(line, separator)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip(" ")
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]
