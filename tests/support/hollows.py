"""Nested hollows by brute force: threshold the heights, and label what lies below."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

EIGHT = np.ones((3, 3), bool)


class Hollow(NamedTuple):
    level: float
    bottom: float
    cells: np.ndarray  # a mask of the grid


def prepared(grid, sign=1, close_holes=True, sinks=()):
    """The heights with each enclosed void at its lowest rim, and the cells where water leaves."""
    z = np.pad(sign * grid.land, 1, constant_values=np.nan)
    sea = np.pad(np.isnan(grid.land) & ~np.isnan(grid.z), 1)
    voids, count = ndimage.label(np.isnan(z), EIGHT)
    for void in (voids == label for label in range(1, count + 1)):
        if close_holes and not void[0, 0] and not sea[void].any():
            z[void] = z[ndimage.binary_dilation(void, EIGHT) & ~void].min()
    leaves = ndimage.binary_dilation(np.isnan(z), EIGHT)[1:-1, 1:-1]
    for cell in sinks:
        leaves[cell] = True
    return z[1:-1, 1:-1], leaves


def hollows(z, leaves, has_data, min_depth=0.0):
    """Raise the water one height at a time, and note each deep pool that spills or joins one."""
    found = []
    for level in np.unique(z[~np.isnan(z)]):
        before, count = ndimage.label(z < level, EIGHT)
        after = ndimage.label(z <= level, EIGHT)[0]
        pools = [before == label for label in range(1, count + 1)]
        pools = [p for p in pools if not leaves[p].any() and level - z[p].min() > min_depth]
        joins = [after[pool][0] for pool in pools]
        for pool, joined in zip(pools, joins, strict=True):
            if joins.count(joined) > 1 or leaves[after == joined].any():
                found.append(Hollow(level, z[pool].min(), pool & has_data))
    return found


def by_node(grid, nodes, found, sign=1):
    """The hollow of each row of a table, which must have just as many."""
    columns, rows = (side.astype(int) for side in ~grid.transform @ (nodes.x, nodes.y))
    matches = [
        [index for index, each in enumerate(found) if each.level == level and each.cells[r, c]]
        for r, c, level in zip(rows, columns, sign * nodes.level, strict=True)
    ]
    assert sorted(matches) == [[index] for index in range(len(found))]
    return [found[index] for [index] in matches]
