"""Columns of numbers in delimited text: finds the separator, the header and the first row."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.errors import InputError
from orograph.ingest.text.lines import head_lines, line_blocks, line_error
from orograph.ingest.text.numerals import Numerals, is_number, is_void
from orograph.ingest.text.rows import COMMENT, Rows, find_surplus, split_blocks, split_lines
from orograph.ingest.text.separators import choose_separator
from orograph.ingest.values.names import role_of
from orograph.surface.ground import Floats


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
        self._notes: list[str] = []
        separator = choose_separator(lines, self._notes, skips_comments=True)
        # If every row looks like a comment, its first cell is a name such as #12.
        comments = [bool(separator and re.match(COMMENT, line)) for line in lines]
        separator = separator or choose_separator(lines, self._notes, skips_comments=False)
        if separator is None:
            raise _no_rows(name)
        self._separator = separator
        every = split_lines(lines, separator)
        rows = [[] if is_comment else row for row, is_comment in zip(every, comments, strict=True)]
        self._width = _usual_width(rows)[0]
        # R's write.table puts a quoted row number under no name.
        self._has_row_names = len(lines) > 1 and bool(re.match(r'"[0-9]+"[\s,;]', lines[1]))
        rows = self._with_text_whole(lines, rows)
        self.sample = [row for row in rows if len(row) == self._width and _count_numbers(row) > 1]
        self.numeric = [
            column
            for column, cells in enumerate(zip(*self.sample, strict=True))
            if sum(map(is_number, cells)) > sum(not (is_number(c) or is_void(c)) for c in cells)
            or all(cell and is_void(cell) for cell in cells)
        ]
        self._skip = self._first_data_row(rows)
        while self._skip and self._is_row(every[self._skip - 1]):
            self._skip -= 1
        self.names, self.units = self._find_header(lines[: self._skip])

    def read(
        self, numbers: Sequence[int], words: int | None = None, extras: Sequence[int] = ()
    ) -> Columns:
        """Read some columns as numbers, NaN where there is no value, and perhaps one as text.

        `extras` are further columns of numbers, in which anything else is NaN and no error.
        """
        numerals = Numerals(self.name, commas_separate=self._separator == ",")
        values, texts, numbering, notes = [], [], [], list(self._notes)
        for block in split_blocks(line_blocks(self.path, self._skip), self._separator):
            rows = self._without_comments(block, notes)
            places = self._places(rows, numbers, words)
            cells = rows.at(places(numbers))
            parsed = numerals.parse(cells, np.repeat(rows.lines, len(numbers)).item)
            further = [numerals.salvage(rows.at(places([column]))) for column in extras]
            values.append(np.column_stack([parsed.reshape(-1, len(numbers)), *further]))
            numbering.append(rows.lines)
            if words is not None:
                texts += rows.at(places([words])).to_pylist()
        notes += numerals.notes
        return Columns(np.concatenate(values), texts, np.concatenate(numbering), notes)

    def _with_text_whole(self, lines: list[str], rows: list[list[str]]) -> list[list[str]]:
        """The first rows, with free text that holds the separator in one cell. Sets the width."""
        data = [number for number, row in enumerate(rows) if _count_numbers(row) > 1]
        first = next((number for number in data if len(rows[number]) == self._width), 0)
        above = (self._split_names(lines[n]) for n in reversed(range(first)) if n not in data)
        names = next((row for row in above if len(set(map(role_of, row)) - {None}) > 1), [])
        if not names and _usual_width(rows)[1] < 0.9 * len(data):
            rows = [_join_words(row) if _count_numbers(row) > 1 else row for row in rows]
            self._width = _usual_width(rows)[0]
        if not 0 < len(names) < self._width:
            return rows
        width, named = len(names), [column for column, name in enumerate(names) if role_of(name)]
        longer = [number for number in data if len(rows[number]) > width]
        cells = pa.array([rows[number] for number in longer], pa.list_(pa.string()))
        sample = Rows(cells, np.array(longer), np.zeros(len(longer), bool))
        texts = [(column, column) for column in range(width + 1) if column not in named]
        # Until the columns of text are known, a number beside one is doubted as among commas.
        columns = find_surplus(sample, width, named, texts, ",")
        if 2 * np.count_nonzero(columns < 0) > len(data):
            return rows
        self._width, rows = width, list(rows)
        for number, column in zip(longer, columns.tolist(), strict=True):
            if column >= 0:
                row, end = rows[number], column + len(rows[number]) - width + 1
                rows[number] = [*row[:column], " ".join(row[column:end]), *row[end:]][:width]
        return rows

    def _is_row(self, cells: list[str]) -> bool:
        """Whether a line that looks like a comment is a row whose first cell is free text."""
        if 0 in self.numeric or len(cells) != self._width:
            return False
        numbers = [cells[column] for column in self.numeric]
        return _count_numbers(numbers) > 1 and all(is_number(c) or is_void(c) for c in numbers)

    def _without_comments(self, rows: Rows, notes: list[str]) -> Rows:
        marked = rows.where(rows.is_marked & (rows.widths == self._width) & (0 not in self.numeric))
        is_row = [self._is_row([cell.strip() for cell in row]) for row in marked.cells.to_pylist()]
        if any(is_row) and not any("as a comment" in note for note in notes):
            notes.append(
                f"Line {marked.lines[is_row][0]} starts as a comment does, but is a whole row, "
                "and was read as one. Delete any row that is not to be read."
            )
        return rows.where(~rows.is_marked | np.isin(rows.lines, marked.lines[is_row]))

    def _places(
        self, rows: Rows, numbers: Sequence[int], words: int | None
    ) -> Callable[[Sequence[int]], NDArray[np.int64]]:
        """Where each row has given columns. Refuses a row with a number too few or too many."""
        numeric = {*numbers, *self.numeric}
        texts = [column for column in range(self._width) if column not in numeric]
        runs = [[c for _, c in run] for _, run in groupby(enumerate(texts), lambda p: p[1] - p[0])]
        runs += [[self._width]] if self._width - 1 in numeric else []
        # Remarks may come and go, and so may whatever follows them.
        remark = next((column for column in texts if column > max(numbers)), self._width)
        needed = max([*numbers, words or 0, *(c for c in numeric if c < remark)]) + 1
        widths = rows.widths
        wrong, is_long = widths < needed, widths > self._width
        split = np.full(len(widths), self._width)
        if is_long.any():
            spans = [(run[0], run[-1]) for run in runs]
            split[is_long] = find_surplus(
                rows.where(is_long), self._width, numbers, spans, self._separator
            )
            wrong |= split < 0
        if wrong.any():
            row = int(wrong.argmax())
            raise line_error(
                self.name,
                int(rows.lines[row]),
                f"{' '.join(rows.cells[row].as_py())[:60]!r} has {widths[row]} values where other "
                f"rows have {self._width}. Correct or delete the line, or put its text in "
                "quotation marks. If it is the last, the file may be cut short.",
            )
        surplus = np.maximum(widths - self._width, 0)[:, None]
        return lambda columns: columns + surplus * (np.array(columns) > split[:, None])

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
            if len(named) > 2 and not any(map(role_of, row[self._width :])):
                row = row[: self._width]  # most rows may leave out their remarks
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
        names = self._names_in(line.strip(" ").lstrip("#/%>!"))
        lacks_one = self._has_row_names and line.startswith('"') and len(names) == self._width - 1
        return ["", *names] if lacks_one else names

    def _names_in(self, line: str) -> list[str]:
        if self._separator == " " or self._separator not in line:
            if re.search(r"[,;\t]", line):
                return [name.strip(' "') for name in re.split(r"[,;]|\t+", line.strip())]
            # A unit in brackets belongs to the name before it.
            names = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', line)
            return [name.strip('"') for name in names]
        names = split_lines([line], self._separator)[0]
        while names and not names[-1]:
            names.pop()
        return names


def _join_words(row: list[str]) -> list[str]:
    """A row with each run of words as one cell, less all that follows a remark."""
    joined: list[str] = []
    for is_value, cells in groupby(row, lambda cell: is_number(cell) or is_void(cell)):
        run = list(cells)
        joined += run if is_value else [" ".join(run)]
        if not is_value and _count_numbers(joined) > 2:
            break
    return joined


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
