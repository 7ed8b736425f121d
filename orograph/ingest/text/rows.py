"""Delimited text split into rows and cells, so that free text in one cell disturbs no other."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from orograph.ingest.text.numerals import are_numbers, are_voids, is_number, is_void, matches

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A spreadsheet's errors, such as #N/A and #REF!, are not comments.
COMMENT = r"^\s*(#($|[^A-Z]|[A-Z]+([^A-Z/!?]|$))|//|%|>|```|!)"

# Within quotation marks a mark is doubled, or escaped as R does it.
_QUOTED = r'(?:\\"|[^"]|"")*'
_END_OF_CELL = "\x1f"
_MOST_LINES = 200  # of one cell


class Rows(NamedTuple):
    """Lists of cells, with the line on which each starts and whether it looks like a comment."""

    cells: pa.ListArray
    lines: Indices
    is_marked: Flags

    @property
    def widths(self) -> Indices:
        """The number of cells in each row."""
        return np.asarray(np.diff(self.cells.offsets), np.int64)

    def where(self, kept: Flags) -> "Rows":
        """Some of the rows."""
        if kept.all():
            return self
        return Rows(self.cells.filter(kept), self.lines[kept], self.is_marked[kept])

    def at(self, places: Indices) -> pa.Array:
        """The cells at a column, or a row of columns, for each row. Those it lacks are empty."""
        places = places.reshape(len(self.lines), -1) if len(self.lines) else np.empty((0, 1), int)
        lacking = places >= self.widths[:, None]
        indices = (np.asarray(self.cells.offsets)[:-1, None] + places).ravel()
        found = self.cells.values.take(pa.array(indices, mask=lacking.ravel()))
        return pc.utf8_trim_whitespace(found.fill_null(""))


def split_blocks(blocks: Iterable[tuple[int, str]], separator: str) -> Iterator[Rows]:
    """The rows in numbered blocks of whole lines. A quoted cell may run on into the next block."""
    held = ""
    for first, block in blocks:
        lines = _lines_of(held + block)
        first -= held.count("\n")
        rows, rest = _split(lines, first, separator, is_last=False)
        held, first = "\n".join(lines[rest:].to_pylist()), first + rest
        yield rows
    if held:
        yield _split(_lines_of(held), first, separator, is_last=True)[0]


def split_lines(lines: list[str], separator: str) -> list[list[str]]:
    """The cells of the row that starts on each line, or none if no row does."""
    rows = _split(pa.array(lines, pa.string()), 0, separator, is_last=True)[0]
    found = dict(zip(rows.lines.tolist(), rows.cells.to_pylist(), strict=True))
    return [[cell.strip() for cell in found.get(line, ())] for line in range(len(lines))]


def find_surplus(
    rows: Rows, width: int, numbers: Sequence[int], texts: Sequence[tuple[int, int]], separator: str
) -> Indices:
    """For rows longer than `width`, the column of text that holds the separator too, or else -1.

    `texts` gives the first and last of each run of columns of text, which may be a remark beyond
    the last column. A row must have `numbers` in their columns, and in only one way.
    """
    surplus, found = rows.widths - width, np.full(len(rows.lines), -1)
    is_ambiguous = np.zeros(len(found), bool)
    order = np.array(sorted(numbers))
    for first, last in texts:
        # A number at the edge of the text may as well be part of its neighbour, as in 1,204.5.
        starts_well = ~are_numbers(rows.at(np.full(len(found), first)))
        ends_well = ~are_numbers(rows.at(np.minimum(last, width - 1) + surplus))
        if last < width - 1:
            fits = ends_well & (starts_well | (first == 0))
        elif separator == ",":
            fits = starts_well
        else:
            fits = starts_well | ends_well | (first < width)
        if len(texts) > 1 or first < order[-1]:
            cells = rows.at(order + surplus[:, None] * (order > first))
            fits &= (are_numbers(cells) | are_voids(cells)).reshape(-1, len(order)).all(axis=1)
        moves_others = np.searchsorted(order, found) != np.searchsorted(order, first)
        is_ambiguous |= fits & (found >= 0) & moves_others
        found[fits] = first
    return np.where(is_ambiguous, -1, found)


def _lines_of(text: str) -> pa.Array:
    return pc.split_pattern(pa.array([text]), "\n").values


def _split(lines: pa.Array, first: int, separator: str, *, is_last: bool) -> tuple[Rows, int]:
    """The rows, and the index of the first line that must wait for those after it."""
    rest = len(lines)
    has_quotes = pc.any(pc.match_substring(lines, '"')).as_py()
    if has_quotes:
        lines, rest = _join_quoted(lines, separator, is_last=is_last)
    kept = np.flatnonzero(~matches(lines[:rest], r'^[\s\x{a0},;|"]*$'))
    lines = lines.take(kept)
    cells = _split_quoted(lines, separator) if has_quotes else _split_plain(lines, separator)
    return Rows(cells, kept + first, matches(lines, COMMENT)), rest


def _split_plain(lines: pa.Array, separator: str) -> pa.ListArray:
    if separator == " ":
        return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    return pc.split_pattern(lines, separator)


def _split_quoted(lines: pa.Array, separator: str) -> pa.ListArray:
    """Marks quote a cell only if they enclose all of it. Any other, as in 5" pipe, is a letter."""
    lines = pc.replace_substring(lines, _END_OF_CELL, " ")
    if separator == " ":
        lines, cell = pc.ascii_trim_whitespace(lines), rf'"({_QUOTED})"\s+|(\S+)\s+'
    else:
        cell = rf' *"({_QUOTED})" *[{separator}]|([^{separator}]*)[{separator}]'
    ended = pc.binary_join_element_wise(lines, "", separator)
    marked = pc.replace_substring_regex(ended, cell, rf"\1\2{_END_OF_CELL}")
    return pc.split_pattern(pc.utf8_slice_codeunits(marked, 0, -1), _END_OF_CELL)


def _join_quoted(lines: pa.Array, separator: str, *, is_last: bool) -> tuple[pa.Array, int]:
    """Move the further lines of each quoted cell up to its first, leaving them blank."""
    edge = r"[ \t]" if separator == " " else f"[{separator}]"
    opens = rf'(^|{edge}) *"([^"]|"")*$'
    is_odd = np.asarray(pc.count_substring(lines, '"')) % 2 == 1
    starts = np.flatnonzero(is_odd)
    starts = starts[matches(lines.take(starts), opens)]
    if not len(starts):
        return lines, len(lines)
    texts, done = lines.to_pylist(), 0
    goes_on = re.compile(rf'(?:[^"]|"")*+("(?: *{edge}| *$)(.*))?')
    for start in starts.tolist():
        end, tail = start, texts[start]
        while start >= done and tail.count('"') % 2 and re.search(opens, tail):
            further = range(end + 1, min(start + _MOST_LINES, len(texts)))
            fitted = ((line, goes_on.fullmatch(texts[line])) for line in further)
            line, closing = next(((n, m) for n, m in fitted if not m or m[1]), (None, None))
            if line is None and not is_last and start + _MOST_LINES > len(texts):
                return pa.array(texts), start
            if line is None or not closing or _are_rows(texts[start : line + 1], separator):
                break
            end, tail = line, closing[2]
        if end > start:
            texts[start : end + 1] = [" ".join(texts[start : end + 1])] + [""] * (end - start)
            done = end + 1
    return pa.array(texts), len(texts)


def _are_rows(lines: list[str], separator: str) -> bool:
    """Whether lines between two quotation marks are whole rows, and so the marks are strays."""
    kept = [line for line in lines if line.strip() and not re.match(COMMENT, line)]
    rows = [[cell.strip() for cell in line.split(separator.strip(" ") or None)] for line in kept]
    counts = [sum(is_number(cell) or is_void(cell) for cell in row) for row in rows]
    least = min(3, max(counts, default=0))
    return least >= 2 and min(counts) >= least and kept[-1] == lines[-1]
