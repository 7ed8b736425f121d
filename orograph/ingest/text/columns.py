"""Which columns of a table hold the coordinates."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orograph.errors import InputError
from orograph.ingest.text.lines import line_error
from orograph.ingest.text.table import Columns, Table
from orograph.ingest.values.names import role_of, words_of


class Position(NamedTuple):
    """The columns of x and y, and whether the header calls them longitude and latitude."""

    x: int
    y: int
    is_angular: bool


def named_position(names: Sequence[str], file: str, *, prefer_angles: bool) -> Position | None:
    """The pair of columns whose names say that they are coordinates."""
    roles = [role_of(name) for name in names]
    pairs = [("x", "y"), ("longitude", "latitude")]
    for pair in reversed(pairs) if prefer_angles else pairs:
        if pair[0] in roles and pair[1] in roles:
            x, y = (_one_column(names, role, file) for role in pair)
            return Position(x, y, pair[0] == "longitude")
    return None


def find_position(table: Table, *, prefer_angles: bool, spare: int) -> Position:
    """The columns of x and y: by name, or else the first two that hold numbers.

    A table with more than `spare` other columns of numbers might begin with point numbers.
    """
    named = named_position(table.names, table.name, prefer_angles=prefer_angles)
    if named:
        return named
    roles = [role_of(name) for name in table.names]
    free = [column for column in table.numeric if roles[column] is None]
    if len(free) < 2 or {"x", "y", "longitude", "latitude"}.intersection(roles):
        raise InputError(
            f"{table.name} lacks a column of x or of y. Its first line of data is "
            f"{' '.join(table.sample[0])[:60]!r}. Name the columns x and y, or lon and lat."
        )
    if len(table.numeric) > 2 + spare and _counts_up([row[free[0]] for row in table.sample]):
        raise InputError(
            f"The first column of {table.name} seems to number the points, and nothing says "
            "whether easting or northing comes next. Add a header line, such as 'id y x z'."
        )
    return Position(free[0], free[1], False)


def require_positions(table: Table, columns: Columns) -> None:
    """Refuse a row whose first two chosen columns, x and y, are not both there."""
    placed = (np.abs(columns.numbers[:, :2]) < 1e15).all(axis=1)
    if not placed.all():
        line = int(columns.lines[placed.argmin()])
        raise line_error(table.name, line, "x or y has no usable value. Fill it or delete the row.")


def _one_column(names: Sequence[str], role: str, file: str) -> int:
    columns = [column for column, name in enumerate(names) if role_of(name) == role]
    if len(columns) > 1:
        plain = [
            c for c in columns if len(words_of(names[c])) == 1 and names[c].lower() not in "en"
        ]
        decimal = [c for c in columns if {"dec", "decimal", "dd"}.intersection(words_of(names[c]))]
        plain = plain or decimal
        if len(plain) != 1:
            listed = " and ".join(repr(names[column]) for column in columns)
            raise InputError(f"In {file}, {listed} could each be the {role}. Rename all but one.")
        return plain[0]
    return columns[0]


def _counts_up(cells: list[str]) -> bool:
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    steps = [int(after) - int(before) for before, after in pairwise(cells)]
    return min(steps) > 0 and steps.count(1) > len(steps) / 2
