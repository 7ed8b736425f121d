"""Small polygons join a neighbour, since the smallest element sets a flood model's time step."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from orograph.extract.mesh.polygons import Rings
from orograph.extract.mesh.segments import Floats, Integers, walks

# In spacings. A regular polygon has an area of 0.87 and a perimeter of 3.46.
_SMALL_AREA, _LONGEST_PERIMETER = 0.2, 3.6
_ROUNDS = 12


def merge_small(rings: Rings, places: Floats, spacing: float) -> Rings:
    """Merge pairs of polygons, one of them small, until few such pairs are left.

    No breakline is merged away, each union is a simple polygon, and none grows longer than a
    regular one. So a polygon stays small only between breaklines that are close together.
    """
    polygon, start = rings.polygon.copy(), rings.corner
    end = np.roll(start, -1)
    last = np.flatnonzero(np.diff(polygon, append=-1))
    end[last] = start[np.roll(last + 1, 1) % len(start)]
    key = np.minimum(start, end) * len(places) + np.maximum(start, end)
    order = np.argsort(key, kind="stable")
    match = np.flatnonzero(key[order[1:]] == key[order[:-1]])
    side, twin = order[match], order[match + 1]

    origin = places[start[last]][polygon]
    (ax, ay), (bx, by) = (((places[corner] - origin) / spacing).T for corner in (start, end))
    area, length = np.bincount(polygon, ax * by - ay * bx) / 2, np.hypot(bx - ax, by - ay)
    live = np.ones(len(start), np.bool_)
    for _ in range(_ROUNDS):
        is_small = area < _SMALL_AREA
        near = is_small[polygon[side]] | is_small[polygon[twin]]
        side, twin = side[near], twin[near]
        pairs, pair = np.unique(
            np.minimum(polygon[side], polygon[twin]) * len(area)
            + np.maximum(polygon[side], polygon[twin]),
            return_inverse=True,
        )
        if not len(pairs):
            break
        one, other = np.divmod(pairs, len(area))
        perimeter = np.bincount(polygon[live], length[live], len(area))
        shared = np.bincount(pair, length[side])
        joint = perimeter[one] + perimeter[other] - 2 * shared
        corners = csr_array((np.ones(live.sum(), np.int32), (polygon[live], start[live])))
        # Polygons that touch along one chain of sides and nowhere else enclose no hole.
        allowed = corners[one].multiply(corners[other]).sum(axis=1) == np.bincount(pair) + 1
        allowed &= np.bincount(pair, rings.on_breakline[side]) == 0
        allowed &= joint <= np.maximum(
            _LONGEST_PERIMETER, 1.02 * np.maximum(perimeter[one], perimeter[other])
        )
        chosen = _best_for_both(one, other, allowed, joint / shared)
        if not chosen.any():
            break
        into = np.arange(len(area))
        into[other[chosen]] = one[chosen]
        area[one[chosen]] += area[other[chosen]]
        polygon = into[polygon]
        gone = chosen[pair]
        live[side[gone]] = live[twin[gone]] = False
        side, twin = side[~gone], twin[~gone]
    return _chained(Rings(start[live], polygon[live], rings.on_breakline[live]), end[live])


def _best_for_both(
    one: Integers, other: Integers, allowed: NDArray[np.bool_], cost: Floats
) -> NDArray[np.bool_]:
    """Flag the allowed pairs that cost less than any other allowed pair of either polygon."""
    rank = np.where(allowed, np.argsort(np.argsort(cost, kind="stable")), len(cost))
    best = np.full(other.max() + 1, len(cost))
    np.minimum.at(best, one, rank)
    np.minimum.at(best, other, rank)
    return np.asarray(allowed & (best[one] == rank) & (best[other] == rank))


def _chained(sides: Rings, end: Integers) -> Rings:
    """Put each polygon's sides in order again."""
    base = sides.polygon * (sides.corner.max() + 1)
    order = np.argsort(base + sides.corner)
    onward = order[np.searchsorted((base + sides.corner)[order], base + end)]
    is_start = np.zeros(len(end), np.bool_)
    is_start[np.unique(sides.polygon, return_index=True)[1]] = True
    side, polygon = walks(is_start, onward)
    return Rings(sides.corner[side], polygon, sides.on_breakline[side])
