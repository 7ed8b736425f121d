"""Tell the coast from the edge of the data. To a method, the sea is only a void."""

import numpy as np

from orograph.extract.kernels import Flags, Indices
from orograph.extract.network.skeleton import Coast, Skeleton
from orograph.surface import Grid
from orograph.surface.grid import frame_of
from orograph.surface.tiles import Tiling

# In cells: more than rounding moves a centre, and less than any other point lies from one.
_SLACK = 1e-5
_SIDES = np.array([[0, 1], [1, 0], [0, -1], [-1, 0]], np.int32)[..., None]


def with_coast(skeleton: Skeleton, grid: Grid | Tiling) -> Skeleton:
    """The skeleton of a grid's land, with what lies beside each point of its boundary.

    A point between two cells is beside what both of them are beside.
    """
    if grid.sea_level is None:
        return skeleton
    frame = grid.frame if isinstance(grid, Tiling) else frame_of(grid)
    x, y, _ = skeleton.locate(skeleton.boundary.points).T
    a, b, c, d, e, f = frame.transform[:6]
    place = np.linalg.inv([[b, a], [e, d]]) @ [x - c, y - f] - 0.5
    # The axes: one cell or the other, its four sides, row or column, and the points.
    cells = np.stack([np.floor(place + _SLACK), np.ceil(place - _SLACK)]).astype(np.int32)[:, None]
    beside = np.clip(cells + _SIDES, 0, np.array(frame.shape, np.int32)[:, None] - 1)
    is_sea, is_void = _look_up(grid, beside[:, :, 0], beside[:, :, 1])
    is_void |= (beside == cells).all(axis=2)
    flags = (np.asarray(each.any(axis=1).all(axis=0)) for each in (is_sea, is_void))
    return skeleton._replace(coast=Coast(grid.sea_level, *flags))


def _look_up(grid: Grid | Tiling, rows: Indices, columns: Indices) -> tuple[Flags, Flags]:
    """Whether each cell is sea, and whether it is void."""
    if isinstance(grid, Grid):
        return grid.sea[rows, columns], np.isnan(grid.z[rows, columns])
    cells, same = np.unique((rows + np.int64(1)) * grid.width + columns + 1, return_inverse=True)
    same = same.reshape(rows.shape)
    return grid.at("sea", cells)[same], np.isnan(grid.at("heights", cells))[same]
