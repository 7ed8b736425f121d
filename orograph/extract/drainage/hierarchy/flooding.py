"""The cells of a node, found again by flooding a window of the heights from its lowest point.

Water passes to all eight neighbours and through voids, since a void that it touches is a closed
hole. Where channels lead it under the ground, it keeps to the tree of flow directions instead. That
tree joins any two cells by their lowest way, so it holds the same water.
"""

from typing import NamedTuple

import numpy as np

from orograph.extract.arrays.paths import Paths
from orograph.extract.drainage.flow.tracing import COLUMN_MOVE, ROW_MOVE
from orograph.extract.kernels import Bytes, Flags, Floats, Indices, Offsets, kernel

_MOST_SEEDS = 1 << 14


class Floodplain(NamedTuple):
    """A window as flat arrays, with a rim of one cell that is higher than any level."""

    z: Floats
    passes: Flags  # the channels; empty if there are none
    direction: Bytes  # ESRI codes; empty too if there are no channels
    width: int


def flood(window: Floodplain, seeds: Offsets, levels: Floats) -> Paths:
    """The cells under water for as many of the first seeds as fit, each in order of cell."""
    size = len(window.z)
    found = Paths(
        np.zeros(min(len(seeds), _MOST_SEEDS) + 1, np.int64), np.empty(2 * size, np.int32)
    )
    count = _flood(window, seeds, levels, np.full(size, -1, np.int32), found)
    return Paths(found.offsets[: count + 1], found.points[: found.offsets[count]])


@kernel
def _flood(window: Floodplain, seeds: Offsets, levels: Floats, seen: Indices, found: Paths) -> int:
    z, passes, direction, width = window
    offsets, cells = found
    for index in range(len(offsets) - 1):
        head = tail = offsets[index]
        if tail > len(z):
            return index
        cells[tail], seen[seeds[index]], level = seeds[index], index, levels[index]
        tail += 1
        top, bottom, left, right = len(z), 0, width, 0
        while head < tail:
            cell = cells[head]
            row, column = divmod(cell, width)
            top, bottom = min(top, row), max(bottom, row)
            left, right = min(left, column), max(right, column)
            head += 1
            for power in range(8):
                other = cell + ROW_MOVE[1 << power] * width + COLUMN_MOVE[1 << power]
                is_open = not z[other] >= level
                if len(passes):
                    leads = direction[cell] == 1 << power or direction[other] == 1 << (power ^ 4)
                    is_open = leads and (is_open or passes[other])
                if is_open and seen[other] != index:
                    cells[tail], seen[other] = other, index
                    tail += 1
        tail = offsets[index]
        for row in range(top, bottom + 1):
            for cell in range(row * width + left, row * width + right + 1):
                if seen[cell] == index and z[cell] < level:
                    cells[tail] = cell
                    tail += 1
        offsets[index + 1] = tail
    return len(offsets) - 1
