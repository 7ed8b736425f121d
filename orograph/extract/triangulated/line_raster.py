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

from orograph.extract.arrays.paths import Paths
from orograph.extract.grids.neighbours import has, neighbour
from orograph.extract.kernels import BATCH, Bytes, Indices, Offsets, inner, kernel, signed, unsigned
from orograph.extract.network.fragments import LEAVES, OUTSIDE, Ports
from orograph.extract.network.skeleton import Forest, Nodes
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

_BIT_COUNT = np.bitwise_count(np.arange(256, dtype=np.uint8))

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
    return int((np.int64(raster.steps[unsigned(cell)]) >> 4 * np.int64(corner) & 15) - 1)


@inner
def mark_step(raster: LineRaster, cell: int, corner: int, direction: int) -> None:
    """Record the direction taken from a corner."""
    raster.steps[unsigned(cell)] |= (direction + 1) << 4 * np.int64(corner)


@inner
def turn_of(raster: LineRaster, cell: int, corner: int, direction: int) -> int:
    """The turn of a step from a corner."""
    is_on_wall = raster.follow_walls & has(raster.walls[unsigned(cell)], direction)
    return 3 * direction + 1 + is_on_wall * (2 * (direction == corner) - 1)


@inner
def corner_reached(raster: LineRaster, cell: int, turn: int) -> int:
    """The corner of `cell` in which a step arrives."""
    return signed(CORNER[raster.walls[unsigned(cell)], ARRIVAL[np.uint8(turn)]])


def turns_from(raster: LineRaster, cells: Indices, corners: Bytes) -> Bytes:
    """The turn of the step from each corner, which must have one."""
    turns = np.empty(len(cells), np.uint8)
    _read_turns(raster, cells, corners, turns)
    return turns


def with_entries(tile: Tile, cells: Indices, turns: Bytes, keys: Offsets) -> tuple[Indices, Bytes]:
    """Some steps, and after them those of `keys`, which start in the halo."""
    if not len(keys):
        return cells, turns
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
    own_count = len(arm_cells) + int(np.bitwise_count(raster.forks[fork_cells]).sum())
    cells, corners = np.empty(own_count, np.int32), np.empty(own_count, np.uint8)
    cells[: len(arm_cells)], corners[: len(arm_cells)] = arm_cells, raster.arm_corners
    node = np.empty(len(valid), np.int32)
    node[extrema], node[tile.halo()] = ~np.arange(len(extrema)), LEAVES
    _number_forks(raster.forks, fork_cells, len(arm_cells), cells, corners, node)
    cells, turns = with_entries(tile, cells, turns_from(raster, cells, corners), entry_keys)

    target, end_turn = np.empty(len(cells), np.int32), np.empty(len(cells), np.int32)
    start_turn, size = turns.astype(np.int32), step_count + own_count
    offsets, points = paths = Paths(np.zeros(len(cells) + 1, np.int64), np.empty(size, np.int32))
    # A batch may have all the steps, but the room that it leaves unwritten takes no memory.
    trail = np.empty((size + BATCH, 2), np.int32)
    _walk(
        raster, cells, corners, node, valid, tile.width, trail, target, start_turn, end_turn, paths
    )
    leaving = np.flatnonzero(target == LEAVES)
    last_turns = REVERSED[end_turn[leaving]]
    exit_keys = TURNS * tile.to_global(points[offsets[leaving + 1] - 2]) + last_turns
    return TracedLines(target, start_turn, end_turn, paths, exit_keys, entry_keys)


@kernel
def _read_turns(raster: LineRaster, cells: Indices, corners: Bytes, turns: Bytes) -> None:
    for index in range(len(cells)):
        cell, corner = unsigned(cells[index]), corners[index]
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
    raster: LineRaster,
    cells: Indices,
    corners: Bytes,
    node: Indices,
    valid: Bytes,
    width: int,
    trail: Indices,
    target: Indices,
    start_turn: Indices,
    end_turn: Indices,
    paths: Paths,
) -> None:
    """Follow each line up to a node. Entries have no `corners`, and leave out their first cell.

    The lines of a batch step in turn, through a `trail` of lines and cells. It is their queue, and
    is then sorted into their paths.
    """
    (offsets, points), forks = paths, raster.forks
    turns, ends = np.empty(BATCH, np.uint8), np.empty(BATCH, np.uint8)  # next turn, last corner
    places = np.empty(BATCH, np.uint32)  # the count of its points, and later where the next goes
    for first in range(0, len(cells), BATCH):
        count, head, tail = min(BATCH, len(cells) - first), 0, 0
        batch_target, batch_turn = target[first:], end_turn[first:]  # a cell, until it arrives
        for line in range(count):
            whole = unsigned(first + line)
            cell, is_own = unsigned(cells[whole]), whole < len(corners)
            corner = signed(corners[whole]) if is_own else 0
            trail[unsigned(tail), 0], trail[unsigned(tail), 1] = line, cell
            is_stub = (whole < len(raster.arm_corners)) & has(forks[cell], corner)
            tail += not is_stub
            turns[line], ends[line], places[line] = start_turn[whole], corner, is_own
            batch_target[line], batch_turn[line] = cell, 3 * corner

        while head < tail:
            line, cell = unsigned(trail[unsigned(head), 0]), unsigned(trail[unsigned(head), 1])
            head += 1
            turn = turns[line]
            if not has(valid[cell], turn // 3):
                batch_target[line], batch_turn[line] = OUTSIDE, turn // 3
                trail[head - 1, 1] = -1
                continue
            cell = unsigned(neighbour(cell, turn // 3, width))
            corner = corner_reached(raster, cell, turn)
            direction = step_from(raster, cell, corner)
            batch_target[line], batch_turn[line] = cell, REVERSED[turn]
            turns[line], ends[line] = turn_of(raster, cell, corner, direction), corner
            places[line] += 1
            trail[unsigned(head - 1), 1] = trail[unsigned(tail), 1] = cell
            trail[unsigned(tail), 0] = line
            tail += (direction >= 0) & (not has(forks[cell], corner))

        for line in range(count):
            whole = unsigned(first + line)
            start = offsets[whole]
            offsets[whole + 1] = start + places[line]
            places[line] = start + (whole < len(corners))
            if whole < len(corners):
                points[unsigned(start)] = cells[whole]
            if batch_target[line] != OUTSIDE:
                cell = unsigned(batch_target[line])
                earlier_forks = np.uint8(forks[cell] & ((1 << ends[line]) - 1))
                batch_target[line] = node[cell] + _BIT_COUNT[earlier_forks]
        for index in range(tail):
            line, cell = unsigned(trail[index, 0]), trail[index, 1]
            if cell >= 0:
                points[places[line]] = cell
                places[line] += 1
