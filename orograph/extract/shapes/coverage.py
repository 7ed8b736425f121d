"""Sums of a raster over polygons, with each cell weighted by the exact share that a polygon covers.

Each side of a polygon adds, in the cells that it crosses, the area between itself and their right
borders. A running sum along each row then gives the covered share of every cell. Font renderers
draw smooth letters in this way.
"""

import math
from typing import NamedTuple

import numpy as np

from orograph.extract.kernels import Floats, Offsets, inner, kernel

# The columns of the totals: the areas with a value and with none, and then those of the values.
# A gain is a value above 0, and a loss is one below it.
AREA, VOID, GAIN, LOSS, LEAST, GREATEST = range(6)


class Outlines(NamedTuple):
    """Polygons in columns and rows of a raster, where a cell's corners are whole numbers."""

    places: Floats  # the column and the row of each vertex; a ring repeats its first
    rings: Offsets  # where each ring's vertices start, and where the last ends
    signs: Floats  # of each ring: 1 if it adds cells as it is drawn, and else -1
    polygons: Offsets  # where each polygon's rings start, and where the last ends
    bounds: Floats  # of each polygon: its least column and row, and its greatest
    slivers: Floats  # of each polygon: the share of a cell that is only a rounding error


def no_totals(count: int) -> Floats:
    """The totals of so many polygons before any cell is added."""
    return np.tile([0, 0, 0, 0, np.inf, -np.inf], (count, 1))


def add_window(
    totals: Floats,
    outlines: Outlines,
    chosen: Offsets,
    values: Floats,
    corner: tuple[float, int],
    areas: Floats,
) -> None:
    """Add a window to the totals of the `chosen` polygons, where a cell of NaN has no value.

    `corner` is the column and the row of its first cell, and `areas` that of a cell in each row.
    """
    boxes = (outlines.bounds[chosen] - np.tile(corner, 2)).clip(0, np.tile(values.shape[::-1], 2))
    boxes = np.column_stack([np.floor(boxes[:, :2]), np.ceil(boxes[:, 2:])]).astype(np.int64)
    shares = np.zeros((values.shape[0], values.shape[1] + 2))
    cells, by_row = (np.require(each, np.float64, ["C", "W"]) for each in (values, areas))
    _add(totals, outlines, chosen, boxes, cells, float(corner[0]), float(corner[1]), by_row, shares)


@kernel
def _add(
    totals: Floats,
    outlines: Outlines,
    chosen: Offsets,
    boxes: Offsets,
    values: Floats,
    first_column: float,
    first_row: float,
    areas: Floats,
    shares: Floats,
) -> None:
    """`boxes` has each chosen polygon's cells in the window. `shares` starts and ends as zeros."""
    places = outlines.places
    for index in range(len(chosen)):
        polygon = chosen[index]
        left, top, right, bottom = (
            boxes[index, 0],
            boxes[index, 1],
            boxes[index, 2],
            boxes[index, 3],
        )
        for ring in range(outlines.polygons[polygon], outlines.polygons[polygon + 1]):
            for vertex in range(outlines.rings[ring], outlines.rings[ring + 1] - 1):
                x0, y0 = places[vertex, 0] - first_column, places[vertex, 1] - first_row
                x1, y1 = places[vertex + 1, 0] - first_column, places[vertex + 1, 1] - first_row
                sign = outlines.signs[ring]
                if y0 > y1:
                    x0, y0, x1, y1, sign = x1, y1, x0, y0, -sign
                if y0 == y1:
                    continue
                slope = (x1 - x0) / (y1 - y0)
                for row in range(max(math.floor(y0), top), min(math.ceil(y1), bottom)):
                    upper, lower = max(y0, float(row)), min(y1, row + 1.0)
                    one, other = x0 + slope * (upper - y0), x0 + slope * (lower - y0)
                    height = sign * (lower - upper)
                    _draw(shares, row, min(one, other), max(one, other), height, left, right)
        area = void = gain = loss = 0.0
        least, greatest = totals[polygon, LEAST], totals[polygon, GREATEST]
        for row in range(top, bottom):
            share = 0.0
            for column in range(left, right):
                share += shares[row, column]
                shares[row, column] = 0.0
                value = values[row, column]
                if share <= outlines.slivers[polygon]:
                    continue
                weight = share * areas[row]
                if math.isnan(value):
                    void += weight
                else:
                    area += weight
                    gain += weight * max(value, 0.0)
                    loss += weight * max(-value, 0.0)
                    least, greatest = min(least, value), max(greatest, value)
            shares[row, right] = shares[row, right + 1] = 0.0
        totals[polygon, AREA] += area
        totals[polygon, VOID] += void
        totals[polygon, GAIN] += gain
        totals[polygon, LOSS] += loss
        totals[polygon, LEAST], totals[polygon, GREATEST] = least, greatest


@inner
def _draw(
    shares: Floats, row: int, start: float, end: float, height: float, left: int, right: int
) -> None:
    """Add the part of a side that lies in one row, between the columns `start` and `end`."""
    if end - start < 1e-12:
        place = min(max(start, float(left)), float(right))
        column = math.floor(place)
        shares[row, column] += height * (column + 1 - place)
        shares[row, column + 1] += height * (place - column)
        return
    if start < left:
        shares[row, left] += height * (min(end, float(left)) - start) / (end - start)
    for column in range(max(math.floor(start), left), min(math.ceil(end), right)):
        enters, leaves = max(start, float(column)), min(end, column + 1.0)
        part, middle = height * (leaves - enters) / (end - start), (enters + leaves) / 2
        shares[row, column] += part * (column + 1 - middle)
        shares[row, column + 1] += part * (middle - column)
