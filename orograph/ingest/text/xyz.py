"""Rows of x, y and z in text, whether they turn out to be a grid or scattered."""

import re
from pathlib import Path

import numpy as np

from orograph.errors import InputError, argument
from orograph.ingest.points.cloud import Cloud
from orograph.ingest.text.columns import Position, find_position, require_positions
from orograph.ingest.text.lines import line_error
from orograph.ingest.text.table import Columns, Table
from orograph.ingest.values.bands import choose_band
from orograph.ingest.values.lengths import length_in, parse_unit
from orograph.ingest.values.names import role_of, words_of
from orograph.ingest.values.options import Options
from orograph.ingest.values.units import Frame, plane_in
from orograph.surface.ground import is_angular

SUFFIXES = (".xyz", ".csv", ".tsv", ".tab", ".txt", ".pts", ".xyzi")

# A height, an intensity, three colours and a normal. More suggests a bare matrix of heights.
_MOST_EXTRAS = 8


def read_xyz(path: Path, name: str, options: Options) -> Cloud:
    """The points of a text file. A missing height is NaN, and further numbers are fields."""
    table = Table(path, name)
    position = find_position(table, prefer_angles=is_angular(options.crs), spare=1)
    frame = Frame(name, in_degrees=position.is_angular)
    height = _height_column(table, position, options.band, frame)
    chosen = [position.x, position.y, height]
    extras = [column for column in table.numeric if column not in chosen]
    columns = table.read(chosen, extras=extras)
    require_positions(table, columns)
    _refuse_totals(columns, name)
    frame.notes += columns.notes
    frame.describe("the column", _unit_of(table, height))
    if not position.is_angular and options.crs is None:
        frame.crs = plane_in(length_in(_unit_of(table, position.x)))
    fields = {
        table.names[column] or f"field_{number}": columns.numbers[:, 2 + number]
        for number, column in enumerate(extras, 1)
    }
    return Cloud(frame, columns.numbers[:, :3], None, fields, is_text=True)


def _refuse_totals(columns: Columns, name: str) -> None:
    """A spreadsheet's row of sums would be a peak far from all else."""
    places, last = columns.numbers[:-1, :2], columns.numbers[-1:, :2]
    is_far = len(places) > 2 and (np.abs(last) > 2.5 * np.abs(places).max(axis=0)).all()
    if is_far and np.allclose(last, places.sum(axis=0), rtol=1e-6, atol=0):
        problem = "x and y are the sums of all those above. Delete the row of totals."
        raise line_error(name, int(columns.lines[-1]), problem)


def _height_column(table: Table, position: Position, band: int | str | None, frame: Frame) -> int:
    roles = [role_of(name) for name in table.names]
    others = [
        column
        for column in range(len(roles))
        if column not in position[:2]
        and (roles[column] in ("height", "depth") or column in table.numeric)
        and roles[column] not in ("x", "y", "longitude", "latitude")
    ]
    if not others and not any(table.names):
        # The first rows may all be void.
        others = list(range(max(position[:2]) + 1, len(roles)))[:1]
    if any(table.names):
        # pandas and R write their row numbers under no name.
        others = [column for column in others if table.names[column]] or others
    if not any(roles):
        if band is None and len(others) > _MOST_EXTRAS:
            raise InputError(
                f"{frame.name} has {len(roles)} columns of numbers and no header. If they are the "
                "cells of a grid, put an ESRI ASCII header above them (ncols, nrows, xllcorner, "
                "yllcorner, cellsize). If they are points, name the columns x, y and z."
            )
        if band is None and len(others) > 1:
            band = others[0] + 1
            frame.notes.append(
                f"Of {len(roles)} columns, numbers {position.x + 1}, {position.y + 1} and {band} "
                "were taken as x, y and z. If they are not, name the columns in a header line."
            )
    x, y = (table.names[column] for column in position[:2])
    if (x or y) and roles[position.x] is None:
        frame.notes.append(
            f"The columns {x!r} and {y!r} were taken as x and y. If they are not, rename them."
        )
    if band is None and not others:
        raise InputError(
            f"{frame.name} has no column of heights. Each row needs x, y and z, but the first "
            f"is {' '.join(table.sample[0])[:60]!r}."
        )
    column = choose_band([[name] for name in table.names], others, band, frame, "column")
    if column in position[:2]:
        raise InputError(
            f"Column {band} of {frame.name} is x or y. Give {argument('band')} that of the heights."
        )
    if band is None and roles[column] is None and table.names[column] and any(roles):
        frame.notes.append(
            f"The column {table.names[column]!r} was taken as the heights ({argument('band')})."
        )
    return column


def _unit_of(table: Table, column: int) -> str | None:
    """The unit in a column's name, after its first word, or in the row under it."""
    name = table.names[column]
    # Outside brackets the name is read as words, not as symbols: the "a" of "z_a" is no year.
    after = length_in(" ".join(["value", *words_of(name)[1:]]))
    texts = (*re.findall(r"[(\[](.*)[)\]]", name), after and after.name, table.units[column])
    return next((text for text in texts if parse_unit(text)), None)
