"""The quickest way to a pit: each cell goes to its lowest neighbour, and ties go by index.

That is no way for water to go. But the tree of hollows does not depend on how the land between
them is shared out, so it serves for mounts.
"""

import numpy as np

from orograph.extract.kernels import Bytes, Floats, in_bands, inner, kernel


def descend(z: Floats, width: int) -> tuple[Bytes, Bytes, Bytes]:
    """Each cell's direction, which is 0 on the edge, and the `lower` and `valid` of its order."""
    direction, lower, valid = (np.zeros(len(z), np.uint8) for _ in range(3))
    in_bands(_descend, 1, len(z) // width - 1, z, width, direction, lower, valid)
    return direction, lower, valid


# The least height so far, its direction, and the two masks.
_Seen = tuple[float, int, int, int]


@inner
def _look(seen: _Seen, here: float, other: float, heading: int) -> _Seen:
    least, direction, lower, valid = seen
    is_earlier = (other < here) | ((other == here) & (1 <= heading <= 4))
    wins = is_earlier & (other < least)
    return (
        other if wins else least,
        1 << heading if wins else direction,
        lower | is_earlier << heading,
        valid | (other == other) << heading,
    )


@kernel
def _descend(
    first_row: int, last_row: int, z: Floats, width: int, way: Bytes, lower: Bytes, valid: Bytes
) -> None:
    # Slices from zero and no branches let the compiler take several cells at once.
    for row in range(first_row, last_row):
        start = row * width
        above, level, below = z[start - width :], z[start:], z[start + width :]
        ways, lowers, valids = way[start + 1 :], lower[start + 1 :], valid[start + 1 :]
        for column in range(width - 2):
            here = level[column + 1]
            seen = _look((np.inf, 0, 0, 0), here, level[column + 2], 0)
            seen = _look(seen, here, above[column + 1], 2)
            seen = _look(seen, here, level[column], 4)
            seen = _look(seen, here, below[column + 1], 6)
            seen = _look(seen, here, above[column + 2], 1)
            seen = _look(seen, here, above[column], 3)
            seen = _look(seen, here, below[column], 5)
            seen = _look(seen, here, below[column + 2], 7)
            ways[column] = seen[1] if seen[3] == 255 else 0
            lowers[column], valids[column] = seen[2], seen[3] if here == here else 0
