"""Cross-sections of valleys, and the rim on each side.

A valley lies within larger ones, and its sides have bumps. So rims are first sought at a distance
that suits the stream's drainage area, and bumps count only if they are large for the relief there.
"""

from typing import Literal, NamedTuple

import numpy as np

from orograph.errors import QueryError
from orograph.extract.drainage.flow.tracing import upstream_cells, way_down
from orograph.extract.kernels import Floats, Offsets
from orograph.queries.rivers.grid import StoredGrid
from orograph.queries.rivers.snapping import Site

# The first search goes this share of the square root of the area, and at least so many cells.
_FIRST_SHARE, _FIRST_CELLS = 0.25, 50
_MARKED = 0.1  # share of the relief by which the ground must fall beyond a crest
_TIMES_ROUGHNESS = 5  # a rise or a fall of less is noise
_GENTLE = 0.15  # share of a wall's slope that the land beyond a rim may keep
_BEYOND, _LEAST_BEYOND = 0.1, 4  # of that land to be seen: a share of the way, and half cells
_ROUNDING = 1e-9  # metres that interpolating level ground may add
_LEAST_RADIUS, _MOST_RADIUS = 10, 200  # cells of stream each way that give its heading


class Flank(NamedTuple):
    """One side of a section, from the stream to the rim."""

    xyz: Floats
    distance: Floats
    cut_by: Literal["data", "length"] | None

    def shore(self, level: float) -> float:
        """The distance at which the ground first reaches a level that is not above the rim."""
        end = int((self.xyz[:, 2] >= level).argmax())
        step = slice(max(end - 1, 0), end + 1)
        return float(np.interp(level, self.xyz[step, 2], self.distance[step]))


class RimSearch(NamedTuple):
    """The metres within which a rim lies from the stream, and those that it rises at least."""

    length: float
    min_depth: float


def flanks_at(grid: StoredGrid, site: Site, search: RimSearch) -> list[Flank]:
    """The left and the right one. A wide valley takes its heading from more of its stream."""
    flanks = _flanks(grid, site, _heading(grid, site, _LEAST_RADIUS), search)
    level = min(flank.xyz[-1, 2] for flank in flanks)
    cells = sum(flank.shore(level) for flank in flanks) / grid.cell_sides(site.x, site.y).max()
    radius = min(cells / 2, _MOST_RADIUS)
    if radius <= _LEAST_RADIUS:
        return flanks
    return _flanks(grid, site, _heading(grid, site, radius), search)


def _heading(grid: StoredGrid, site: Site, radius: float) -> Floats:
    """The way of the stream through a site: a metre's parts down the rows and along them."""
    sides = grid.cell_sides(site.x, site.y)
    reach = radius * sides.max()
    window = grid.round(site.row, site.column, reach / sides + 2)
    origin = np.array([window.rows.start, window.columns.start])
    here, direction = np.array([site.row, site.column]) - origin, grid.directions(window)
    area, streams = np.zeros(window.shape), grid.streams(window)
    places = np.column_stack([streams["row"], streams["column"]]) - origin
    is_inside = ((places >= 0) & (places < window.shape)).all(axis=1)
    area[*places[is_inside].T] = streams["area"][is_inside]

    def away(cells: Offsets) -> Floats:
        return np.asarray(np.linalg.norm((cells - here) * sides, axis=1).clip(max=reach))

    # The way down ends where it joins a larger river, whose valley is another.
    down = np.column_stack(way_down(direction, *here))
    drained = area[*down.clip(0, np.subtract(window.shape, 1)).T]
    joins = (drained[1:] > 2 * drained[:-1]) & (drained[:-1] > 0)
    down = down[: 2 + joins.argmax()] if joins.any() else down
    # The way up keeps to the stream that brings the most.
    up = np.vstack([here, np.argwhere(upstream_cells(direction, *here) & (area > 0))])
    source = up[np.lexsort([area[*up.T], away(up)])[-1]]
    heading = (down[away(down).argmax()] - source) * sides
    if not heading.any():
        raise QueryError(
            f"Water leaves the data at x={site.x:.10g}, y={site.y:.10g}, and no stream leads "
            "there, so there is no valley to cut across. Give a point farther up."
        )
    return np.asarray(heading / np.hypot(*heading))


def _flanks(grid: StoredGrid, site: Site, heading: Floats, search: RimSearch) -> list[Flank]:
    """A side is followed twice as far, again and again, until it has a rim or can go no farther."""
    sides, length = grid.cell_sides(site.x, site.y), search.length
    left = np.array([heading[1], -heading[0]]) / sides * np.sign(grid.transform.determinant)
    reach = max(_FIRST_SHARE * site.area**0.5, _FIRST_CELLS * sides.max())
    spacing, ways = sides.min() / 2, (left, -left)
    flanks = [_walk(grid, site, way, min(reach, length), spacing) for way in ways]
    found: dict[int, Flank] = {}
    while True:
        marked = _MARKED * max(np.ptp(np.maximum.accumulate(each.xyz[:, 2])) for each in flanks)
        rough = max(_TIMES_ROUGHNESS * _roughness(flanks), _ROUNDING)
        least = max(marked, rough), max(search.min_depth, rough)
        for side in {0, 1} - found.keys():
            xyz, distance, cut_by = flanks[side]
            rim, is_sure = _rim(distance, xyz[:, 2] - xyz[0, 2], *least)
            cut_by = cut_by or ("length" if reach >= length else None)
            if is_sure or cut_by:
                found[side] = Flank(
                    xyz[: rim + 1], distance[: rim + 1], None if is_sure else cut_by
                )
            else:
                flanks[side] = _walk(grid, site, ways[side], min(2 * reach, length), spacing)
        if len(found) == 2:
            return [found[0], found[1]]
        reach *= 2


def _walk(grid: StoredGrid, site: Site, way: Floats, metres: float, spacing: float) -> Flank:
    """The ground along a `way` of rows and columns per metre, up to any void. It is bilinear."""
    along = np.append(np.arange(0, metres, spacing), metres)
    place = np.round([site.row, site.column] + along[:, None] * way, 6)
    corner, share = np.divmod(place, 1)
    z = np.zeros(len(along))
    for step in np.ndindex(2, 2):
        weight = np.where(step, share, 1 - share).prod(axis=1)
        z += np.where(weight > 0, weight * grid.heights_at(*(corner + step).astype(np.int64).T), 0)
    count = int(np.isnan(np.append(z, np.nan)).argmax())
    x, y = grid.centres(*place[:count].T)
    distance = np.append(0, grid.ground.distance(x[:-1], y[:-1], x[1:], y[1:]).cumsum())
    return Flank(np.column_stack([x, y, z[:count]]), distance, "data" if count < len(z) else None)


def _roughness(flanks: list[Flank]) -> float:
    """The usual metres by which the slope changes from one cell to the next."""
    bends = np.concatenate([np.diff(flank.xyz[::2, 2], 2) for flank in flanks])
    return float(np.median(abs(bends))) if len(bends) else 0.0


def _rim(distance: Floats, height: Floats, marked: float, min_depth: float) -> tuple[int, bool]:
    """The shoulder of the wall below the first marked crest, and whether enough lies beyond it."""
    top = np.maximum.accumulate(height)
    falls = np.flatnonzero((top - height > marked) & (top >= min_depth))
    crest = int(height[: falls[0] if len(falls) else None].argmax())
    if height[crest] <= _ROUNDING:
        return 0, False
    foot, brow = top.searchsorted(height[crest] * np.array([0.25, 0.75]))
    slope = (top[brow] - top[foot - 1]) / (distance[brow] - distance[foot - 1])
    brow = min(max(brow, top.searchsorted(min_depth)), crest)
    rim = int(brow + (height - _GENTLE * slope * distance)[brow : crest + 1].argmax())
    is_seen = len(height) - 1 - rim >= max(_BEYOND * rim, _LEAST_BEYOND)
    return rim, bool(len(falls) or (is_seen and height[rim] >= max(marked, min_depth)))
