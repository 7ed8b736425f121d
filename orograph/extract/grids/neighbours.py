"""The eight neighbours of a cell in a flat array.

Directions run anticlockwise on a north-up grid: 0 is east, 1 north-east, 2 north, and so on. Bit
`d` of a mask speaks of the neighbour in direction `d`.
"""

import numpy as np

from orograph.extract.kernels import inner

COLUMN_STEP = np.array([1, 1, 0, -1, -1, -1, 0, 1])
ROW_STEP = np.array([0, -1, -1, -1, 0, 1, 1, 1])
CARDINALS = 0b01010101


@inner
def neighbour(cell: int, direction: int, width: int) -> int:
    """The cell one step away. Any integer is a direction, modulo eight."""
    return int(cell + ROW_STEP[direction & 7] * width + COLUMN_STEP[direction & 7])


@inner
def has(mask: int, direction: int) -> bool:
    """Whether a mask holds a direction, modulo eight."""
    return (mask >> (direction & 7)) & 1 != 0
