"""The nearest higher point to each point, by branch and bound in a packed tree of boxes."""

import numpy as np

from orograph.extract.arrays.sorting import sorted_order
from orograph.extract.kernels import Floats, Indices, in_bands, inner, kernel

_LEAF = 8


def nearest_higher(places: Floats, z: Floats) -> Indices:
    """For each row of 3-D `places`, the nearest whose `z` is strictly greater, or -1."""
    order = sorted_order(_morton_codes(places))
    points = np.column_stack([places, z])[order]
    leaf_count = 1 << max(len(z) // _LEAF, 1).bit_length()
    # Node 1 is the root, and node n has children 2n and 2n + 1.
    low, high = np.full((2 * leaf_count, 4), np.inf), np.full((2 * leaf_count, 4), -np.inf)
    starts = np.arange(0, len(z), _LEAF)
    for corner, extreme in ((low, np.minimum), (high, np.maximum)):
        corner[leaf_count : leaf_count + len(starts)] = extreme.reduceat(points, starts)
        for level in reversed(range(leaf_count.bit_length() - 1)):
            children = corner[2 << level : 4 << level]
            corner[1 << level : 2 << level] = extreme(children[::2], children[1::2])
    found = np.full(len(z), -1, np.int32)
    in_bands(_search, 0, len(z), points, low, high, found)
    nearest = np.empty_like(found)
    nearest[order] = np.where(found < 0, -1, order[found])
    return nearest


def _morton_codes(places: Floats) -> np.ndarray:
    """Interleave the bits of the coordinates, so that near places sort together (Morton 1966)."""
    spread = places - places.min(axis=0)
    cells = (spread * (0xFFFFF / (spread.max() or 1))).astype(np.int64)
    for shift, mask in (
        (32, 0x1F00000000FFFF),
        (16, 0x1F0000FF0000FF),
        (8, 0x100F00F00F00F00F),
        (4, 0x10C30C30C30C30C3),
        (2, 0x1249249249249249),
    ):
        cells = (cells | cells << shift) & mask
    return np.asarray(cells @ np.array([1, 2, 4]))


@kernel
def _search(
    first: int, last: int, points: Floats, low: Floats, high: Floats, found: Indices
) -> None:
    """Find the nearest higher point for a range of `points`. Boxes bound place and height."""
    leaf_count = len(low) // 2
    stack = np.empty(64, np.int64)
    for point in range(first, last):
        best, size = np.inf, 1
        stack[0] = 1
        while size:
            size -= 1
            node = stack[size]
            if high[node, 3] <= points[point, 3] or _gap(points, point, low, high, node) >= best:
                continue
            if node < leaf_count:
                left = _gap(points, point, low, high, 2 * node)
                nearer = 2 * node + (_gap(points, point, low, high, 2 * node + 1) < left)
                stack[size], stack[size + 1] = nearer ^ 1, nearer
                size += 2
                continue
            start = (node - leaf_count) * _LEAF
            for other in range(start, min(start + _LEAF, len(points))):
                gap = _gap(points, point, points, points, other)
                if points[other, 3] > points[point, 3] and gap < best:
                    best, found[point] = gap, other


@inner
def _gap(points: Floats, point: int, low: Floats, high: Floats, box: int) -> float:
    """The squared distance from a point to a box."""
    total = 0.0
    for axis in range(3):
        here = points[point, axis]
        total += max(low[box, axis] - here, here - high[box, axis], 0.0) ** 2
    return total
