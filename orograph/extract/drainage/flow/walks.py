"""Walks over flow directions.

A cell's direction is a byte with bit `k` set for direction `k`, and is 0 where flow ends. A table
of `moves` turns that byte into the difference between the two cells' indices.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orograph.extract.arrays.trees import as_indices
from orograph.extract.drainage.land.cells import SOUTH, Cells, steps_of
from orograph.extract.kernels import (
    BATCH,
    Bytes,
    Flags,
    Floats,
    Indices,
    Offsets,
    in_bands,
    inner,
    kernel,
    unsigned,
)
from orograph.surface.tiles import Tile

DONE = 255  # in a count of the donors that a cell still waits for

_SWEPT_ROWS, _SWEEPS = 16, 4


def move_table(steps: Indices) -> Indices:
    moves = np.zeros(256, dtype=np.int32)
    moves[1 << np.arange(len(steps))] = steps
    return moves


class Flow(NamedTuple):
    """A forest over the cells of a tile. Walk it only `inside`."""

    cells: Cells
    direction: Bytes

    @property
    def moves(self) -> Indices:
        return move_table(self.cells.steps)

    def inside(self) -> "Flow":
        """The flow that ends where it enters another tile."""
        return Flow(self.cells, within(self.cells.tile, self.direction))

    def receivers(self, cells: Indices) -> Indices:
        """The next cell downstream of each, or itself where flow ends."""
        return cells + self.moves[self.direction[cells]]

    def headings_out(self, cells: Indices) -> Indices:
        """The direction in which water leaves each cell: at an outlet, toward a void or east."""
        heading = as_indices(np.bitwise_count(self.direction[cells] - np.uint8(1)))
        ends = np.flatnonzero(heading == 8)
        straight_first = np.array([0, 2, 4, 6, 1, 3, 5, 7])
        is_void = np.isnan(self.cells.z[cells[ends, None] + self.cells.steps[straight_first]])
        heading[ends] = straight_first[is_void.argmax(axis=1)]
        return heading

    def step_lengths(self, cells: Indices) -> Floats:
        """Metres from each cell to its receiver."""
        lengths = self.cells.step_length.ravel()
        length = lengths[cells // self.cells.stride * 8 + self.headings_out(cells)]
        return np.where(self.direction[cells] == 0, 0.0, length)

    def below(self, cells: Indices | Offsets) -> Flags:
        """Flag `cells` and all that lies downstream of them."""
        reached = np.zeros(len(self.direction), dtype=np.bool_)
        _flag_below(as_indices(cells), self.direction, self.moves, reached)
        return reached

    def spread(self, label: Indices) -> None:
        spread(self.direction, self.moves, label)

    def accumulate(self, total: NDArray[Any]) -> None:
        """Add to the value of each cell those of all the cells that drain to it."""
        stride, moves = self.cells.stride, self.moves
        waiting = count_donors(stride, self.direction)

        def add_up(first: int, last: int) -> None:
            queue = np.empty(last - first + 1, dtype=np.int32)
            _accumulate(first, last, self.direction, moves, waiting, queue, total)

        if total.dtype.kind == "i":
            bands_then_whole(add_up, len(total) // stride, stride)
        else:  # sums of floats would depend on where the bands are cut
            add_up(0, len(total))


def bands_then_whole(work: Callable[[int, int], None], rows: int, stride: int) -> None:
    """Call `work(first, last)` on a band of rows for each thread, and then on all that is left.

    The work may change the rows next to its range, so the bands lie two rows apart.
    """

    def inside(first_row: int, last_row: int) -> None:
        if last_row - first_row > 2:
            work((first_row + 1) * stride, (last_row - 1) * stride)

    in_bands(inside, 0, rows)
    work(0, rows * stride)


def within(tile: Tile, direction: Bytes) -> Bytes:
    """The directions with 0 in the halo: a copy, unless there is no halo."""
    return tile.padded(tile.core(direction)) if tile.halo().size else direction


def spread(direction: Bytes, moves: Indices, label: Indices, only: Indices | None = None) -> None:
    """Give each cell whose label is 0, or `only` some, the first label that its flow meets.

    Every cell where flow ends needs one. Threads may label a cell twice, but alike.
    """
    if only is None:
        in_bands(_spread, 1, len(label) // moves[1 << SOUTH] - 1, direction, moves, label)
    else:
        _label_ways(only[direction[only] != 0], direction, moves, label)


def count_donors(stride: int, direction: Bytes) -> Bytes:
    """How many neighbours point at each cell. A byte may hold several directions."""
    donors = np.zeros(len(direction), dtype=np.uint8)
    _count_donors(steps_of(stride), direction, donors)
    return donors


@kernel
def _count_donors(steps: Indices, direction: Bytes, donors: Bytes) -> None:
    margin = steps[7]
    for start in range(margin, len(direction) - margin, 16 * BATCH):
        stop = min(start + 16 * BATCH, len(direction) - margin)
        here = donors[start:stop]
        for heading in range(8):
            behind = direction[start - steps[heading] : stop - steps[heading]]
            bit = np.uint8(1 << heading)
            for index in range(len(here)):
                here[index] += np.uint8(behind[index] & bit != 0)


@inner
def queue_ready(start: int, stop: int, waiting: Bytes, queue: Indices) -> int:
    """Queue the cells of a batch that wait for no other, and count them."""
    count = 0
    for cell in range(start, stop):
        queue[unsigned(count)] = cell
        count += waiting[unsigned(cell)] == 0
    return count


@kernel
def _accumulate(
    first: int,
    last: int,
    direction: Bytes,
    moves: Indices,
    waiting: Bytes,
    queue: Indices,
    total: NDArray[Any],
) -> None:
    """Pass each cell's total to its receiver once its `waiting` donors have passed on theirs."""
    for start in range(first, last, BATCH):
        stop = min(start + BATCH, last)
        head, tail = 0, queue_ready(start, stop, waiting, queue)
        while head < tail:
            cell = unsigned(queue[unsigned(head)])
            head += 1
            waiting[cell] = DONE
            if direction[cell]:
                receiver = unsigned(cell + moves[direction[cell]])
                total[receiver] += total[cell]
                waiting[receiver] -= 1
                queue[unsigned(tail)] = receiver
                tail += (waiting[receiver] == 0) & (first <= receiver) & (receiver < stop)


@kernel
def _spread(
    first_row: int, last_row: int, direction: Bytes, moves: Indices, label: Indices
) -> None:
    """Sweep a few rows down and up, which labels most cells, and walk from the rest."""
    stride = moves[1 << SOUTH]
    spare = np.empty(stride, np.int32)
    for top in range(first_row, last_row, _SWEPT_ROWS):
        bottom = min(top + _SWEPT_ROWS, last_row)
        for sweep in range(_SWEEPS):
            for index in range(bottom - top):
                row = bottom - 1 - index if sweep & 1 else top + index
                _take_from_receivers(row * stride, direction, label, spare)
        for row in range(top, bottom):
            count = 0
            for index in range(row * stride, (row + 1) * stride):
                spare[unsigned(count)] = index
                count += (label[unsigned(index)] == 0) & (direction[unsigned(index)] != 0)
            _label_ways(spare[:count], direction, moves, label)


@inner
def _take_from_receivers(start: int, direction: Bytes, label: Indices, spare: Indices) -> None:
    """With slices from zero and no branches, the compiler takes several cells of a row at once."""
    stride, ways = len(spare), direction[start + 1 :]
    above, level, below = label[start - stride :], label[start:], label[start + stride :]
    for column in range(stride - 2):
        way, own = ways[column], level[column + 1]
        taken = (
            level[column + 2] * (way == 1)
            | above[column + 2] * (way == 2)
            | above[column + 1] * (way == 4)
            | above[column] * (way == 8)
            | level[column] * (way == 16)
            | below[column] * (way == 32)
            | below[column + 1] * (way == 64)
            | below[column + 2] * (way == 128)
        )
        spare[column] = own if own else taken
    for column in range(stride - 2):
        level[column + 1] |= spare[column]


@kernel
def _label_ways(starts: Indices, direction: Bytes, moves: Indices, label: Indices) -> None:
    """Walk down from each to a label, and again to write it, so that no way is searched twice."""
    for start in starts:
        cell = unsigned(start)
        while label[cell] == 0:
            cell = unsigned(cell + moves[direction[cell]])
        found = label[cell]
        cell = unsigned(start)
        while label[cell] == 0:
            label[cell] = found
            cell = unsigned(cell + moves[direction[cell]])


@kernel
def _flag_below(cells: Indices, direction: Bytes, moves: Indices, reached: Flags) -> None:
    for start in cells:
        cell = np.int64(start)
        while not reached[cell]:
            reached[cell] = True
            cell += moves[direction[cell]]
