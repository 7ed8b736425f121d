"""Straight cuts from pits to the nearest lower ground, where a culvert would drain them."""

import numpy as np

from orograph.extract.kernels import Floats, Offsets, kernel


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
