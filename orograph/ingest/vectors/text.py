"""Tables of points or shapes in delimited text, as people and agencies save them."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from orograph.ingest.text.lines import line_error, open_text
from orograph.ingest.text.numerals import is_number
from orograph.ingest.vectors.layers import position_columns
from orograph.ingest.vectors.numbers import degrees_in
from orograph.ingest.vectors.tables import SHAPE_NAME, SHAPE_TEXT

_SEPARATORS = ";\t|, "
_COMMENT = re.compile(r"\s*(#|//|%)")
_RDB_FORMAT = re.compile(r"\d+[snd]")  # USGS gives each column's width and type under its name

_SAMPLE_LINES = 100  # besides comments
_LONGEST_CELL = 200  # lines


class Text(NamedTuple):
    """Every cell as text, or null if it is empty."""

    rows: pa.Table
    separator: str
    notes: tuple[str, ...]


class _TableHeader(NamedTuple):
    line: int  # from 0, or -1 if there is none
    separator: str
    names: list[str]
    position: list[int]
    shapes: list[int]

    def is_row(self, cells: list[str]) -> bool:
        """Whether cells fit under it, and have a place."""
        found = dict(enumerate(cells))
        if any(cells[len(self.names) :]):
            return False
        numbers = (found.get(column, "") for column in self.position)
        return sum(is_number(each) or degrees_in(each) is not None for each in numbers) > 1 or any(
            SHAPE_TEXT.match(found.get(column, "")) for column in self.shapes
        )


def read_text(path: Path, name: str) -> Text | None:
    """The rows under the line that names their coordinates or their shapes. None if none does."""
    with open_text(path) as file:
        lines = file.read().removesuffix("\x1a").split("\n")
    if (header := _find_header(lines)) is None:
        return None
    names, strays, comments = header.names, [], 0
    rows: list[list[str | None]] = []
    for number, cells, is_stray in _records(lines, header):
        is_whole = len(cells) == len(names) and not re.match(r"\s*(#|//|%)+\s", lines[number])
        if _COMMENT.match(lines[number]) and not is_whole:
            comments += header.is_row(_cells(lines[number].lstrip("#/% "), header.separator))
            continue
        if any(cells[len(names) :]):
            raise line_error(
                name,
                number + 1,
                f"it has {len(cells)} values under {len(names)} names. "
                f"Put quotation marks round any text that holds {header.separator!r}.",
            )
        is_format = not rows and all(map(_RDB_FORMAT.fullmatch, cells))
        if any(cells) and cells != names and not is_format:
            rows.append([cell or None for cell in cells] + [None] * (len(names) - len(cells)))
            strays += [number + 1] * is_stray
    notes = [f"Rows of {name} that are comments were left out ({comments:,})."] * bool(comments)
    if strays:
        notes.append(
            f"{name} has a quotation mark that is not closed on line {strays[0]}"
            f"{f' and {len(strays) - 1:,} more' * (len(strays) > 1)}. It was read as text."
        )
    # A separator at the end of each line makes a column of nothing.
    used = [index for index, title in enumerate(names) if title or any(row[index] for row in rows)]
    columns = [pa.array([row[index] for row in rows], pa.string()) for index in used]
    return Text(pa.table(columns, [names[index] for index in used]), header.separator, (*notes,))


def _find_header(lines: list[str]) -> _TableHeader | None:
    """Titles and comments may mention coordinates too, so the line that most rows fit is taken."""
    plain = [n for n, line in enumerate(lines) if line.strip() and not _COMMENT.match(line)]
    sample = plain[:_SAMPLE_LINES]
    ranked = []
    for header in _candidates(lines, sample):
        below = [_cells(lines[n], header.separator) for n in sample if n > header.line]
        fitting = sum(map(header.is_row, below))
        is_comment = header.line not in sample
        is_doubtful = is_comment or header.separator == " " or any(map(is_number, header.names))
        if fitting or not (below and is_doubtful):
            ranked.append(((fitting, not is_comment, header.line), header))
    return max(ranked, key=lambda each: each[0])[1] if ranked else None


def _candidates(lines: list[str], sample: list[int]) -> Iterator[_TableHeader]:
    for number, line in enumerate(lines[: sample[-1] + 1] if sample else lines):
        for separator in _SEPARATORS:
            if (separator == " " and "," in line) or len(line) > 100_000:
                continue
            names = _cells(line.lstrip("#/% "), separator)
            if separator not in line and not (separator == "," and len(names) == 1):
                continue
            shapes = [column for column, name in enumerate(names) if SHAPE_NAME.fullmatch(name)]
            if (position := position_columns(names)) or shapes:
                yield _TableHeader(number, separator, names, position, shapes)
            elif [number] == sample[:1] and len(names) == 2 and all(map(is_number, names)):
                yield _TableHeader(-1, separator, ["x", "y"], [0, 1], [])


def _records(lines: list[str], header: _TableHeader) -> Iterator[tuple[int, list[str], bool]]:
    """Each record's first line, its cells, and whether it has a stray quotation mark.

    A quoted cell may run over several lines, unless two of those are rows by themselves.
    """
    number, separator = header.line + 1, header.separator
    while number < len(lines):
        cells, count, is_open = _split(lines[number], separator)
        if is_open:
            following = lines[number : number + _LONGEST_CELL]
            whole, spanned, is_open = _split("\n".join(following), separator)
            alone = (header.is_row(_cells(line, separator)) for line in following[:spanned])
            if not (is_open := is_open or sum(alone) > 1):
                cells, count = whole, spanned
        yield number, cells, is_open
        number += count


def _cells(line: str, separator: str) -> list[str]:
    return _split(line, separator)[0]


def _split(text: str, separator: str) -> tuple[list[str], int, bool]:
    """The first record's cells, how many lines it takes, and whether a quote is left open."""
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator.strip(" ") or None)], 1, False
    cells, start, is_open = [], 0, False
    while True:
        found = _cell_pattern(separator).match(text, start)
        assert found
        quoted, bare, end = found.groups()
        cells.append((bare if quoted is None else quoted.replace('""', '"')).strip())
        is_open |= quoted is None and bare.startswith('"') and bare.count('"') % 2 == 1
        if end != separator and not (separator == " " and end == "\t"):
            return cells, 1 + text.count("\n", 0, found.start(3)), is_open
        start = found.end()


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Quotation marks count only if they enclose a whole cell."""
    marks, before, after = (" \t", "[ \t]*", "") if separator == " " else (separator, " *", " *")
    end = rf"[{marks}\n]|\Z"
    return re.compile(rf'{before}+(?:"((?:[^"]++|"")*+)"{after}(?={end})|([^{marks}\n]*))({end})')
