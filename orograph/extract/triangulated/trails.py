"""The marks that lines leave on the grid, and the lines read back from them.

Walls part a cell into corners, and lines of one kind merge only within a corner. The walls of
ridges are the thalwegs that meet at the cell, so a ridge cannot leave its hill. Thalwegs have
walls only at a saddle, where its ridges start. A corner is known by the direction of the wall on
its clockwise side, or is 0 where there are no walls.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.kernels import Bytes, Indices, inner, kernel
from orograph.extract.order import has, neighbour
from orograph.extract.paths import Paths
from orograph.extract.triangulated.triangulation import BIT_COUNT

OUTSIDE = np.iinfo(np.int32).min

# CORNER[walls, direction]: the nearest wall in that direction or clockwise of it.
CORNER = np.array(
    [
        [next((k % 8 for k in range(d, d - 8, -1) if walls >> k % 8 & 1), 0) for d in range(8)]
        for walls in range(256)
    ],
    np.uint8,
)


class Trails(NamedTuple):
    """The lines of one kind, cell by cell."""

    walls: Bytes
    steps: NDArray[np.uint32]  # four bits a corner: the direction taken from it, plus one
    forks: Bytes  # the corners where lines merge
    arm_corners: Bytes  # where each arm starts, in its saddle's cell
    follow_walls: bool  # ridges may run along a wall, on their own side of it


class Lines(NamedTuple):
    """As in a `Forest`, but a line that leaves the data has target OUTSIDE."""

    target: Indices
    start_turn: Indices
    end_turn: Indices
    paths: Paths


def blank_trails(cell_count: int, arm_count: int, follow_walls: bool) -> Trails:
    """Room for the marks of one kind of line."""
    walls, forks = np.zeros((2, cell_count), np.uint8)
    steps = np.zeros(cell_count, np.uint32)
    return Trails(walls, steps, forks, np.empty(arm_count, np.uint8), follow_walls)


@inner
def step_from(trails: Trails, cell: int, corner: int) -> int:
    """The direction taken from a corner, or -1."""
    return int((np.int64(trails.steps[cell]) >> 4 * np.int64(corner) & 15) - 1)


@inner
def mark_step(trails: Trails, cell: int, corner: int, direction: int) -> None:
    """Record the direction taken from a corner."""
    trails.steps[cell] |= (direction + 1) << 4 * np.int64(corner)


@inner
def side_of_wall(trails: Trails, cell: int, corner: int, direction: int) -> int:
    """1 for a step along the left of a wall, -1 along its right, and 0 for any other."""
    if trails.follow_walls and has(trails.walls[cell], direction):
        return 1 if direction == corner else -1
    return 0


@inner
def corner_reached(trails: Trails, cell: int, direction: int, side: int) -> int:
    """The corner of `cell` in which a step arrives."""
    return int(CORNER[trails.walls[cell], (direction + 4 - (side > 0)) & 7])


def read_lines(
    trails: Trails,
    arm_cells: Indices,
    extrema: Indices,
    step_count: int,
    valid: Bytes,
    width: int,
) -> Lines:
    """Cut the trails into lines at their forks. `extrema` are the cells at which they end."""
    fork_cells = np.flatnonzero(trails.forks != 0)
    line_count = len(arm_cells) + int(BIT_COUNT[trails.forks[fork_cells]].sum())
    cells, target, start_turn, end_turn = (np.empty(line_count, np.int32) for _ in range(4))
    corners, node = np.empty(line_count, np.uint8), np.empty(len(valid), np.int32)
    cells[: len(arm_cells)], corners[: len(arm_cells)] = arm_cells, trails.arm_corners
    node[extrema] = ~np.arange(len(extrema))
    _number_forks(trails.forks, fork_cells, len(arm_cells), cells, corners, node)
    paths = Paths(np.zeros(line_count + 1, np.int64), np.empty(step_count + line_count, np.int32))
    lines = Lines(target, start_turn, end_turn, paths)
    _walk(trails, cells, corners, node, valid, width, lines)
    return lines._replace(paths=Paths(paths.offsets, paths.points[: paths.offsets[-1]]))


@kernel
def _number_forks(
    forks: Bytes,
    fork_cells: NDArray[np.int64],
    line: int,
    cells: Indices,
    corners: Bytes,
    node: Indices,
) -> None:
    for cell in fork_cells:
        node[cell] = line
        for corner in range(8):
            if has(forks[cell], corner):
                cells[line], corners[line] = cell, corner
                line += 1


@kernel
def _walk(
    trails: Trails,
    cells: Indices,
    corners: Bytes,
    node: Indices,
    valid: Bytes,
    width: int,
    lines: Lines,
) -> None:
    """A turn is three times a direction, plus 0, 1 or 2 for right of, on or left of that edge."""
    offsets, points = lines.paths
    cursor = 0
    for line in range(len(cells)):
        cell, corner = int(cells[line]), int(corners[line])
        points[cursor] = cell
        cursor += 1
        direction = step_from(trails, cell, corner)
        side = side_of_wall(trails, cell, corner, direction)
        lines.start_turn[line] = 3 * direction + 1 + side
        arrived = line < len(trails.arm_corners) and has(trails.forks[cell], corner)
        turn = 3 * corner
        while not arrived and has(valid[cell], direction):
            side = side_of_wall(trails, cell, corner, direction)
            turn = 3 * ((direction + 4) & 7) + 1 - side
            cell = neighbour(cell, direction, width)
            corner = corner_reached(trails, cell, direction, side)
            points[cursor] = cell
            cursor += 1
            direction = step_from(trails, cell, corner)
            arrived = direction < 0 or has(trails.forks[cell], corner)
        if arrived:
            earlier_forks = BIT_COUNT[trails.forks[cell] & ((1 << corner) - 1)]
            lines.target[line], lines.end_turn[line] = node[cell] + earlier_forks, turn
        else:
            lines.target[line], lines.end_turn[line] = OUTSIDE, direction
        offsets[line + 1] = cursor
