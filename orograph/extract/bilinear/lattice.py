"""The grid as the bilinear method sees it: vertices, squares, and spots along their sides.

x runs along a row and y down a column, and "anticlockwise" is from x toward y. Direction `d` is
`d` eighths of a circle from x, and heading `q` is direction `2 * q`.

Each edge between two vertices is cut into `STEPS` steps, and a line meets an edge only at the end
of a step. Whether two lines meet or cross is then a question about integers, with an exact answer.
A *place* is a vertex and a *spot*: 0 for the vertex itself, `t` for `t` steps toward x,
`STEPS + t` for `t` steps toward y, and `CENTRE` or more for the pass inside the square beyond.

A *turn* orders the ways that leave a place, anticlockwise. A way across a square is known by how
far round the square's perimeter it ends. Turns are multiples of four, so that one more or less
can mean "just beside that way".
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.grids.neighbours import CARDINALS, COLUMN_STEP, ROW_STEP, has
from orograph.extract.grids.order import height_order
from orograph.extract.kernels import Bytes, Floats, Indices, Offsets, inner
from orograph.surface.grid import Grid

# With more steps, lines that are apart could be closer than map coordinates can tell.
STEPS = 4096
PERIMETER = 4 * STEPS
CENTRE = 2 * STEPS
EIGHTH = 2 * PERIMETER
QUARTER = 2 * EIGHTH
HALF = 4 * EIGHTH
CIRCLE = 8 * EIGHTH

# Work goes down strips of so many columns, so that what it touches stays in the cache.
STRIP = 64


class Lattice(NamedTuple):
    """The arrays of a `HeightOrder`, whose directions turn the other way, and the ground sizes."""

    z: Floats
    flat: Indices
    lower: Bytes
    valid: Bytes
    stride: int
    step: Offsets  # from a vertex to its neighbour in each direction
    # For the squares that start in each row: on the ground, (width / height) ** 2 and its inverse.
    stretch: Floats


def lattice_of(grid: Grid) -> Lattice:
    """Order the heights of a grid's land, and measure its squares."""
    order = height_order(grid.land)
    width, height = (np.pad(size, (1, 2), mode="edge") for size in grid.cell_sizes()[:2])
    step = (COLUMN_STEP - ROW_STEP * order.width).astype(np.int64)
    stretch = ((width[:-1] + width[1:]) / (height[:-1] + height[1:])) ** 2
    return Lattice(*order, step, np.column_stack([stretch, 1 / stretch]))


@inner
def is_lower(lattice: Lattice, vertex: int, direction: int) -> bool:
    """Whether the neighbour in this direction comes earlier in the order of heights."""
    return has(lattice.lower[vertex], -direction)


@inner
def has_edge(lattice: Lattice, vertex: int, direction: int) -> bool:
    """Whether an edge leaves this way. A diagonal is one only in a square with one void corner."""
    valid = lattice.valid[vertex]
    if direction % 2 and has(valid, 1 - direction) == has(valid, -1 - direction):
        return False
    return has(valid, -direction)


@inner
def opens_gap(lattice: Lattice, vertex: int, direction: int) -> bool:
    """Whether this is the direction that names one of a vertex's gaps in the data, at most two."""
    valid = lattice.valid[vertex]
    if direction % 2 or has(valid, -direction):
        return False
    return has(valid, 2 - direction) or (direction == 0 and valid & CARDINALS == 0)


@inner
def rank(lattice: Lattice, vertex: int) -> int:
    """What orders vertices of equal height. The next three numbers are free for other things."""
    return int(4 * ((np.int64(lattice.flat[vertex]) << 31) + vertex))


@inner
def along(lattice: Lattice, vertex: int, spot: int, heading: int) -> tuple[int, int]:
    """The start of the edge that passes a place on this heading, and the steps from there."""
    if spot == 0 or heading < 2:
        return vertex, spot % STEPS
    return vertex - lattice.step[2 * heading], STEPS - spot % STEPS


@inner
def round_square(lattice: Lattice, start: int, heading: int, steps: int) -> tuple[int, int]:
    """The place so many steps anticlockwise round a square, from one corner on this heading."""
    ahead, aside = lattice.step[2 * heading], lattice.step[(2 * heading + 2) & 7]
    side = steps // STEPS
    start += ahead * (0 < side < 3) + aside * (side > 1)
    heading, steps = (heading + side) & 3, steps % STEPS
    if steps == 0:
        return start, 0
    is_backward = heading >> 1
    spot = heading * STEPS + steps - is_backward * (STEPS + 2 * steps)
    return start + is_backward * lattice.step[2 * heading], spot


@inner
def square_on_left(lattice: Lattice, start: int, heading: int) -> int:
    """The first corner of the square to the left of an edge."""
    return start - (1 if 1 <= heading <= 2 else 0) - (lattice.stride if heading >= 2 else 0)


@inner
def perimeter_point(steps: int) -> tuple[float, float]:
    """The x and y in a unit square of a point so many steps round it."""
    x = min(max(min(steps, 3 * STEPS - steps), 0), STEPS)
    y = min(max(min(steps - STEPS, PERIMETER - steps), 0), STEPS)
    return x / STEPS, y / STEPS


@inner
def turn_across(start: int, end: int) -> int:
    """The turn at `start` of a way to `end`, both in steps round one square."""
    return start // STEPS * QUARTER + 4 * ((end - start) % PERIMETER)


@inner
def level(lattice: Lattice, vertex: int, spot: int) -> tuple[float, int]:
    """The height of a place, and its distance across a flat in steps, or -1 on a sloping edge."""
    if spot == 0:
        return lattice.z[vertex], STEPS * lattice.flat[vertex]
    other = vertex + (1 if spot < STEPS else lattice.stride)
    first, last, steps = lattice.z[vertex], lattice.z[other], spot % STEPS
    if first == last:
        return first, (STEPS - steps) * lattice.flat[vertex] + steps * lattice.flat[other]
    z = first + (last - first) * (steps / STEPS)
    return min(max(z, min(first, last)), max(first, last)), -1
