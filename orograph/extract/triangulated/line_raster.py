"""The marks that lines leave on the grid, and the lines read back from them.

Walls part a cell into corners, and lines of one kind merge only within a corner. The walls of
ridges are the thalwegs that meet at the cell, so a ridge cannot leave its hill. Thalwegs have
walls only at a saddle, where its ridges start. A corner is known by the direction of the wall on
its clockwise side, or is 0 where there are no walls.

A *turn* is three times a direction, plus 0, 1 or 2 for right of, on or left of that edge. A step is
known by its cell and its turn, and between tiles by its *key*: 24 times its global cell, plus that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays.paths import Paths, join
from orograph.extract.grids.neighbours import has, neighbour
from orograph.extract.kernels import Bytes, Indices, Offsets, in_bands, inner, kernel, signed
from orograph.extract.network.fragments import LEAVES, OUTSIDE, Ports
from orograph.extract.network.skeleton import Forest, Nodes
from orograph.extract.triangulated.triangulation import BIT_COUNT
from orograph.surface.tiles import Tile

TURNS = 24

# CORNER[walls, direction]: the nearest wall in that direction or clockwise of it.
CORNER = np.array(
    [
        [next((k % 8 for k in range(d, d - 8, -1) if walls >> k % 8 & 1), 0) for d in range(8)]
        for walls in range(256)
    ],
    np.uint8,
)

# By turn: the same step as seen from its other end, and the direction there that gives its corner.
REVERSED = np.array([3 * ((t // 3 + 4) % 8) + 2 - t % 3 for t in range(TURNS)], np.uint8)
ARRIVAL = np.array([(t // 3 + 4 - t % 3 // 2) % 8 for t in range(TURNS)], np.uint8)


class LineRaster(NamedTuple):
    """The lines of one kind, cell by cell. Some steps are on no line that a saddle starts."""

    walls: Bytes
    steps: NDArray[np.uint32]  # four bits a corner: the direction taken from it, plus one
    forks: Bytes  # the corners where lines merge
    arm_corners: Bytes  # where each arm starts, in its saddle's cell
    follow_walls: bool  # ridges may run along a wall, on their own side of it


class TracedLines(NamedTuple):
    """A tile's part of a `Forest`: arms, then forks by cell and corner, then entries.

    A line that leaves the data has target OUTSIDE, and its direction for `end_turn`. One that steps
    into another tile has target LEAVES, and ends at that cell. An entry of that tile starts there.
    """

    target: Indices
    start_turn: Indices
    end_turn: Indices
    paths: Paths
    exit_keys: Offsets  # of the last steps of the lines that leave the tile, in their order
    entry_keys: Offsets

    def forest(self, extrema: Nodes) -> Forest:
        """These lines with the pits or peaks at which they end."""
        return Forest(
            extrema=extrema,
            target=self.target,
            start_turn=self.start_turn,
            end_turn=self.end_turn,
            paths=self.paths,
        )

    def ports(self) -> Ports:
        """The steps by which these lines leave the tile and enter it."""
        count = len(self.target)
        entries = np.arange(count - len(self.entry_keys), count, dtype=np.int32)
        return Ports(self.exit_keys, self.entry_keys, entries)


def blank_raster(cell_count: int, arm_count: int, follow_walls: bool) -> LineRaster:
    """Room for the marks of one kind of line."""
    walls, forks = np.zeros((2, cell_count), np.uint8)
    steps = np.zeros(cell_count, np.uint32)
    return LineRaster(walls, steps, forks, np.empty(arm_count, np.uint8), follow_walls)


@inner
def step_from(raster: LineRaster, cell: int, corner: int) -> int:
    """The direction taken from a corner, or -1."""
    return int((np.int64(raster.steps[cell]) >> 4 * np.int64(corner) & 15) - 1)


@inner
def mark_step(raster: LineRaster, cell: int, corner: int, direction: int) -> None:
    """Record the direction taken from a corner."""
    raster.steps[cell] |= (direction + 1) << 4 * np.int64(corner)


@inner
def turn_of(raster: LineRaster, cell: int, corner: int, direction: int) -> int:
    """The turn of a step from a corner."""
    side = 0
    if raster.follow_walls and has(raster.walls[cell], direction):
        side = 1 if direction == corner else -1
    return 3 * direction + 1 + side


@inner
def corner_reached(raster: LineRaster, cell: int, turn: int) -> int:
    """The corner of `cell` in which a step arrives."""
    return signed(CORNER[raster.walls[cell], ARRIVAL[turn]])


def turns_from(raster: LineRaster, cells: Indices, corners: Bytes) -> Bytes:
    """The turn of the step from each corner, which must have one."""
    turns = np.empty(len(cells), np.uint8)
    _read_turns(raster, cells, corners, turns)
    return turns


def with_entries(tile: Tile, cells: Indices, turns: Bytes, keys: Offsets) -> tuple[Indices, Bytes]:
    """Some steps, and after them those of `keys`, which start in the halo."""
    entering, turn = np.divmod(keys, TURNS)
    return np.append(cells, tile.to_local(entering)), np.append(turns, turn.astype(np.uint8))


def read_lines(
    tile: Tile,
    raster: LineRaster,
    arm_cells: Indices,
    entry_keys: Offsets,
    extrema: Indices,
    step_count: int,
    valid: Bytes,
) -> TracedLines:
    """Cut the marks into lines at their forks. `extrema` are the cells at which they end."""
    fork_cells = np.flatnonzero(raster.forks != 0)
    own_count = len(arm_cells) + int(BIT_COUNT[raster.forks[fork_cells]].sum())
    cells, corners = np.empty(own_count, np.int32), np.empty(own_count, np.uint8)
    cells[: len(arm_cells)], corners[: len(arm_cells)] = arm_cells, raster.arm_corners
    node = np.empty(len(valid), np.int32)
    node[extrema], node[tile.halo()] = ~np.arange(len(extrema)), LEAVES
    _number_forks(raster.forks, fork_cells, len(arm_cells), cells, corners, node)
    cells, turns = with_entries(tile, cells, turns_from(raster, cells, corners), entry_keys)

    target, end_turn = np.empty(len(cells), np.int32), np.empty(len(cells), np.int32)
    start_turn = turns.astype(np.int32)

    def walk(first: int, last: int) -> Paths:
        # Any band may have all the steps, but the room that it leaves unwritten takes no memory.
        room = np.empty(step_count + own_count, np.int32)
        paths = Paths(np.zeros(last - first + 1, np.int64), room)
        ends = target, start_turn, end_turn
        _walk(first, raster, cells, corners, node, valid, tile.width, *ends, paths)
        return Paths(paths.offsets, room[: paths.offsets[-1]])

    offsets, points = paths = join(*in_bands(walk, 0, len(cells)))
    leaving = np.flatnonzero(target == LEAVES)
    last_turns = REVERSED[end_turn[leaving]]
    exit_keys = TURNS * tile.to_global(points[offsets[leaving + 1] - 2]) + last_turns
    return TracedLines(target, start_turn, end_turn, paths, exit_keys, entry_keys)


@kernel
def _read_turns(raster: LineRaster, cells: Indices, corners: Bytes, turns: Bytes) -> None:
    for index in range(len(cells)):
        cell, corner = signed(cells[index]), signed(corners[index])
        turns[index] = turn_of(raster, cell, corner, step_from(raster, cell, corner))


@kernel
def _number_forks(
    forks: Bytes,
    fork_cells: NDArray[np.int64],
    line: int,
    cells: Indices,
    corners: Bytes,
    node: Indices,
) -> None:
    """Start a line at each fork, numbered from `line`. `node` gets the first of each cell."""
    for cell in fork_cells:
        node[cell] = line
        for corner in range(8):
            if has(forks[cell], corner):
                cells[line], corners[line] = cell, corner
                line += 1


@kernel
def _walk(
    first: int,
    raster: LineRaster,
    cells: Indices,
    corners: Bytes,
    node: Indices,
    valid: Bytes,
    width: int,
    target: Indices,
    start_turn: Indices,
    end_turns: Indices,
    paths: Paths,
) -> None:
    """Fill `paths` with the lines from `first` on, each up to a node. Entries have no `corners`."""
    offsets, points = paths
    cursor = 0
    for line in range(first, first + len(offsets) - 1):
        cell, turn = signed(cells[line]), signed(start_turn[line])
        corner, direction = 0, turn // 3
        if line < len(corners):
            corner = signed(corners[line])
            points[cursor] = cell
            cursor += 1
        arrived = line < len(raster.arm_corners) and has(raster.forks[cell], corner)
        end_turn = 3 * corner
        while not arrived and has(valid[cell], direction):
            cell, end_turn = neighbour(cell, direction, width), signed(REVERSED[turn])
            corner = corner_reached(raster, cell, turn)
            points[cursor] = cell
            cursor += 1
            direction = step_from(raster, cell, corner)
            turn = turn_of(raster, cell, corner, direction)
            arrived = direction < 0 or has(raster.forks[cell], corner)
        if arrived:
            earlier_forks = BIT_COUNT[raster.forks[cell] & ((1 << corner) - 1)]
            target[line], end_turns[line] = node[cell] + earlier_forks, end_turn
        else:
            target[line], end_turns[line] = OUTSIDE, direction
        offsets[line - first + 1] = cursor
