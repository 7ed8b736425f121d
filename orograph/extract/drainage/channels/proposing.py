"""Straight cuts from pits to the nearest lower ground, where a culvert would drain them."""

import heapq

import numpy as np

from orograph.extract.grids.neighbours import COLUMN_STEP, ROW_STEP
from orograph.extract.kernels import Floats, Indices, Offsets, kernel


def cuts_from(z: Floats, starts: Offsets, sides: Floats, reach: float) -> tuple[Offsets, Floats]:
    """The row and column where each cut ends, and how far the highest cell on it tops its start.

    `starts` has the rows and then the columns, and `sides` the metres from row to row and from
    column to column. The height is 0 where no lower cell within `reach` can be met without a void.
    """
    down, across = np.minimum(reach // sides, z.shape).astype(int)
    steps = np.mgrid[-down : down + 1, -across : across + 1].reshape(2, -1).T
    distance = np.hypot(*(steps * sides).T)
    steps = steps[np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= reach)]]
    ends, bank = starts.copy(), np.zeros(starts.shape[1])
    _cut(z, np.ascontiguousarray(steps), ends, bank)
    return ends, bank


def shallow_pits(z: Floats, max_depth: float) -> tuple[Offsets, Floats]:
    """The rows and columns of the pits that are no deeper, and the sum of each one's depths.

    A pit is lower than all round it, and fills until it spills to lower ground. Those whose water
    comes to a void or to the array's edge are left out.
    """
    height, width = z.shape
    inner = z[1:-1, 1:-1]
    is_pit = np.ones(inner.shape, np.bool_)
    for down, across in zip(ROW_STEP, COLUMN_STEP, strict=True):
        is_pit &= inner < z[1 + down : height - 1 + down, 1 + across : width - 1 + across]
    rows, columns = np.argwhere(is_pit).T + 1
    held, seen = np.zeros(len(rows)), np.full(z.size + 2 * (height + width + 2), -1, np.int32)
    padded = np.pad(z, 1, constant_values=np.nan).ravel()
    _fill(padded, width + 2, (rows + 1) * (width + 2) + columns + 1, max_depth, seen, held)
    return np.stack([rows, columns])[:, held > 0], held[held > 0]


@kernel
def _fill(z: Floats, width: int, pits: Offsets, most: float, seen: Indices, held: Floats) -> None:
    """Flood each pit by its lowest neighbour, in turn, until that is lower than the pit."""
    for index, pit in enumerate(pits):
        shore, level, is_closed = [(z[pit], pit)], z[pit], True
        seen[pit], count, rises, volume = index, 0, 0.0, 0.0
        while is_closed and level - z[pit] <= most:
            height, cell = heapq.heappop(shore)
            if height < z[pit]:
                held[index] = volume
                break
            if height > level:
                level, volume = height, count * (height - z[pit]) - rises
            count, rises = count + 1, rises + height - z[pit]
            for step in range(8):
                other = cell + ROW_STEP[step] * width + COLUMN_STEP[step]
                is_closed &= z[other] == z[other]
                if seen[other] != index:
                    seen[other] = index
                    heapq.heappush(shore, (z[other], other))


@kernel
def _cut(z: Floats, steps: Offsets, ends: Offsets, bank: Floats) -> None:
    """Try the `steps` in order. Each of `ends` comes in as its start."""
    for pit in range(len(bank)):
        row, column = ends[0, pit], ends[1, pit]
        for index in range(len(steps)):
            down, across = steps[index, 0], steps[index, 1]
            if not (0 <= row + down < z.shape[0] and 0 <= column + across < z.shape[1]):
                continue
            if not z[row + down, column + across] < z[row, column]:
                continue
            count, highest = max(abs(down), abs(across)), z[row, column]
            for part in range(1, count):
                rows, columns = 2 * part * down + count, 2 * part * across + count
                here = z[row + rows // (2 * count), column + columns // (2 * count)]
                highest = here if here != here or here > highest else highest
            if highest == highest:
                ends[0, pit], ends[1, pit] = row + down, column + across
                bank[pit] = highest - z[row, column]
                break
