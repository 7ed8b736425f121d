"""Which mark separates the columns of a table."""

import re
from collections import Counter
from typing import NamedTuple

from orograph.ingest.text.numerals import is_number
from orograph.ingest.text.rows import COMMENT, split_lines
from orograph.ingest.values.names import role_of

# In order of trust. A comma comes last, because it may be a decimal mark.
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces", ",": "commas"}


class _Reading(NamedTuple):
    """What a separator makes of the first lines. Words play no part in it."""

    separator: str
    rows: int  # that have their first numbers alike
    is_named: bool  # a header names two coordinates, and they are numbers
    has_three: bool
    edge: int  # 2 if the rows start with a number, or else 1 if they end with one
    numbers: tuple[str, ...]


def choose_separator(lines: list[str], notes: list[str], *, skips_comments: bool) -> str | None:
    """The separator that makes rows of numbers of `lines`, or None. A doubt joins `notes`."""
    text = "".join(lines)
    readings = [
        _read(lines, separator, skips_comments=skips_comments)
        for separator in _SEPARATORS
        if separator in text or separator == " "
    ]
    most = max(reading.rows for reading in readings)
    if most == 0:
        return None
    readings = [each for each in readings if each.is_named and each.rows >= most / 10] or readings
    most = max(reading.rows for reading in readings)
    likely = [reading for reading in readings if reading.rows >= 0.8 * most]
    best = max(likely, key=lambda each: (each.has_three, each.edge))
    for rival in likely:
        if rival.has_three and not best.is_named and not set(rival.numbers) & set(best.numbers):
            notes.append(
                f"The rows hold numbers between {_SEPARATORS[best.separator]}, which were read, "
                f"and others between {_SEPARATORS[rival.separator]}. If those are the "
                "coordinates, name the columns in a header line."
            )
    return best.separator


def _read(lines: list[str], separator: str, *, skips_comments: bool) -> _Reading:
    spans: Counter[int] = Counter()
    starts = ends = named = 0
    header: list[int] = []
    numbers: tuple[str, ...] = ()
    for line, row in zip(lines, split_lines(lines, separator), strict=True):
        # "1, 2, 3" is not three numbers with decimal commas.
        places = [place for place, cell in enumerate(row) if is_number(cell) and cell[-1] != ","]
        if len(places) < 2:
            roles = {role_of(cell): place for place, cell in enumerate(row)}
            found = [roles[role] for role in ("x", "y", "longitude", "latitude") if role in roles]
            is_row = len(re.findall("[0-9]+", line)) > 2  # whose remark may mention x and y
            header = found if len(found) > 1 and not (named or is_row) else header
        elif not (skips_comments and re.match(COMMENT, line)):
            spans[places[2] - places[0] if len(places) > 2 else 0] += 1
            starts, ends = starts + (places[0] == 0), ends + (places[-1] == len(row) - 1)
            named += bool(header) and set(header) <= set(places)
            numbers = tuple(row[place] for place in places[:3])
    pairs = spans.pop(0, 0)
    triples = max(spans.values(), default=0)
    rows = pairs + triples
    edge = 2 if 2 * starts > rows else int(2 * ends > rows)
    return _Reading(separator, rows, 2 * named > rows, 4 * triples > rows, edge, numbers)
