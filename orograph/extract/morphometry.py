"""Slope, curvature, roughness and the multifield measure of a TIN, on the leaves of its tree.

Source: Fellegara et al. 2023, "Terrain trees", sections 6 and 8.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from orograph.errors import InputError, argument, warn
from orograph.extract.arrays.sorting import inverse, sorted_order
from orograph.extract.forman.sheet import grid_triangles
from orograph.extract.grids.order import height_order
from orograph.extract.kernels import Floats, Indices
from orograph.extract.terrain_tree import TerrainTree, as_tree
from orograph.extract.terrain_tree.stars import Stars, map_stars
from orograph.extract.terrain_tree.tree import index_of
from orograph.surface import Grid
from orograph.surface.tin import Tin, in_metres
from orograph.system.memory import require_memory

# The peak of making a TIN and measuring it.
_BYTES_PER_VERTEX = 550


@dataclass(frozen=True)
class Morphometry:
    """The measures of a TIN, in its own numbers. Make them with `morphometry`.

    Attributes:
        tin: The TIN that was measured, or that was made of a grid's land.
        fields: The fields that `multifield` is taken over.
        triangle_slope: For each triangle, its degrees from level.
        edges: Rows of two vertices, the lesser first, in ascending order.
        edge_slope: For each of those, its degrees from level, from 0 to 90.
        curvature: For each vertex, 2π, or π on the boundary, less the angles round it, in radians.
        roughness: For each vertex, the standard deviation of its height and its neighbours', in
            metres.
        multifield: For each vertex, the largest singular value of the gradients of `fields`, in
            their units for each metre.

    Example:
        >>> morphometry(Tin([[0, 0, 0], [2, 0, 2], [0, 2, 0]])).edges.tolist()
        [[0, 1], [0, 2], [1, 2]]
    """

    tin: Tin
    fields: tuple[str, ...]
    triangle_slope: Floats = field(repr=False)
    edges: Indices = field(repr=False)
    edge_slope: Floats = field(repr=False)
    curvature: Floats = field(repr=False)
    roughness: Floats = field(repr=False)
    multifield: Floats = field(repr=False)


class _Vertices(NamedTuple):
    """In the order of the tree."""

    points: Floats  # east, north, z
    stretch: Floats | None  # true metres for each unit east and north, where that varies
    values: Floats  # a column for each field


def morphometry(
    surface: Tin | TerrainTree | Grid, fields: str | Iterable[str] = "z", *, rescale: bool = False
) -> Morphometry:
    """Measure the slope, curvature, roughness and multifield measure of a terrain.

    Args:
        surface: A TIN or its tree. A grid is measured on the triangles between the centres of its
            cells, without its sea.
        fields: What the multifield measure is taken over: "z", or names in `tin.fields`.
        rescale: Make each field run from 0 to 1 first, so that none dominates by its unit.

    Example:
        >>> plane = Tin([[0, 0, 0], [2, 0, 2], [0, 2, 0]])
        >>> morphometry(plane).triangle_slope.round(6)
        array([45.])
    """
    if isinstance(surface, Grid):
        _require_room_for(int(np.count_nonzero(~np.isnan(surface.land))))
        surface = _triangulate(surface)
    tree = as_tree(surface)
    _require_room_for(len(tree.tin.points))
    tin, index = tree.tin, index_of(tree)
    names = tuple(dict.fromkeys([fields] if isinstance(fields, str) else fields))
    values = _field_values(tin, names, rescale)[index.vertex_order]
    xyz = tin.points.take(index.vertex_order, axis=0)
    vertices = _Vertices(in_metres(tin.ground, xyz), _stretch(tin, xyz), values)
    slopes = np.empty(len(tin.triangles))
    parts = map_stars(index, partial(_measure, vertices, index.triangles, slopes))
    edges, curvature, roughness, multifield = map(np.concatenate, zip(*parts, strict=True))

    edges = np.sort(index.vertex_order[edges], axis=1)
    edges = edges[sorted_order(*edges.T)]
    x0, y0, z0, x1, y1, z1 = tin.points[edges].reshape(-1, 6).T
    edge_slope = np.degrees(np.arctan2(np.abs(z1 - z0), tin.ground.distance(x0, y0, x1, y1)))
    new = inverse(index.vertex_order)
    slopes = slopes[inverse(index.triangle_order)]
    return Morphometry(
        tin, names, slopes, edges, edge_slope, curvature[new], roughness[new], multifield[new]
    )


def _require_room_for(vertices: int) -> None:
    remedy = f"Read a window with {argument('bounds')}."
    require_memory(vertices * _BYTES_PER_VERTEX, f"Measuring {vertices:,} vertices", remedy)


def _triangulate(grid: Grid) -> Tin:
    order = height_order(grid.land)
    triangles = grid_triangles(order)
    if not len(triangles):
        raise InputError("No three cells of the grid's land adjoin, so it has no area to measure.")
    is_used = np.bincount(triangles.ravel()) > 0
    cells = np.flatnonzero(is_used)
    rows, columns = np.divmod(cells - (order.width + 1), order.width)
    points = np.column_stack([*grid.centres(rows, columns), order.z[cells]])
    corners = (np.cumsum(is_used) - 1)[triangles[:, :: -1 if grid.transform.determinant > 0 else 1]]
    return Tin(points, corners, grid.crs, source=grid.source, assumptions=grid.assumptions)


def _field_values(tin: Tin, names: tuple[str, ...], rescale: bool) -> Floats:
    known = {**tin.fields, "z": tin.points[:, 2]}
    unknown = [name for name in names if name not in known]
    if unknown or not names:
        problem = f"There is no field {unknown[0]!r}" if unknown else "No field is named"
        raise InputError(f"{problem}. Choose from {', '.join(sorted(known))}.")
    values = np.column_stack([known[name].astype(np.float64) for name in names])
    values[np.isinf(values)] = np.nan
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for name, column, span in zip(names, values.T, high - low, strict=True):
        if np.isnan(column).any():
            warn(f"The field {name!r} has voids, round which the multifield measure has no value.")
        elif span == 0 and name != "z":
            warn(f"The field {name!r} is the same everywhere, and adds nothing.")
    return (values - low) / np.where(high > low, high - low, 1) if rescale else values


def _stretch(tin: Tin, xyz: Floats) -> Floats | None:
    if tin.ground.is_uniform:
        return None
    x, y, step = xyz[:, 0], xyz[:, 1], 1 / tin.ground.metres_per_unit
    east, north = tin.ground.local([x[0], x[0] + step], [y[0], y[0] + step])
    across = tin.ground.distance(x, y, x + step, y) / (east[1] - east[0])
    along = tin.ground.distance(x, y, x, y - np.copysign(step, y)) / (north[1] - north[0])
    return np.column_stack([across, along])


def _measure(
    vertices: _Vertices, triangles: Indices, slopes: Floats, stars: Stars
) -> tuple[Indices, Floats, Floats, Floats]:
    """The edges that start in some stars and the measures of their vertices. Fills in `slopes`."""
    spokes = np.diff(stars.offsets)
    owner = np.repeat(np.arange(len(spokes), dtype=np.int32), spokes)
    total = partial(np.bincount, minlength=len(spokes))
    centre = owner + stars.first
    edges = np.column_stack([centre, stars.neighbour])[centre < stars.neighbour]

    # Heights are taken from the vertex's own, which keeps the digits of small differences.
    rise = vertices.points[stars.neighbour, 2] - vertices.points[centre, 2]
    mean = total(owner, rise) / (spokes + 1)
    roughness = np.sqrt((total(owner, (rise - mean[owner]) ** 2) + mean**2) / (spokes + 1))

    following = np.roll(stars.neighbour, -1)
    following[stars.offsets[1:] - 1] = stars.neighbour[stars.offsets[:-1]]
    real = stars.triangle >= 0
    owner, triangle = owner[real], stars.triangle[real]
    a, b, c = centre[real], stars.neighbour[real], following[real]
    u, v = (vertices.points.take(end, axis=0) - vertices.points.take(a, axis=0) for end in (b, c))
    if vertices.stretch is not None:
        # One scale for a whole triangle, so that its angles add up to π.
        stretch = vertices.stretch[triangles[triangle]].mean(axis=1)
        u[:, :2] *= stretch
        v[:, :2] *= stretch
    normal = np.cross(u, v)
    tilt, double_area = np.hypot(normal[:, 0], normal[:, 1]), normal[:, 2]
    is_first = triangles[triangle, 0] == a
    slopes[triangle[is_first]] = np.degrees(np.arctan2(tilt, double_area)[is_first])
    angle = np.arctan2(np.hypot(tilt, double_area), np.einsum("ij,ij->i", u, v))
    curvature: Any = np.where(real[stars.offsets[1:] - 1], 2 * np.pi, np.pi) - total(owner, angle)

    # The gradient at a vertex is the mean of those of its triangles, weighted by mixed area.
    weight = _mixed_areas(u[:, :2], v[:, :2], double_area)
    weight /= total(owner, weight)[owner] * double_area
    xx, xy, yy = np.zeros((3, len(spokes)))
    for values in vertices.values.T:
        along_u, along_v = (values[b] - values[a]) * weight, (values[c] - values[a]) * weight
        east = total(owner, along_u * v[:, 1] - along_v * u[:, 1])
        north = total(owner, along_v * u[:, 0] - along_u * v[:, 0])
        xx, xy, yy = xx + east**2, xy + east * north, yy + north**2
    return edges, curvature, roughness, np.sqrt((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))


def _mixed_areas(u: Floats, v: Floats, double_area: Floats) -> Floats:
    """The part of each triangle with sides `u` and `v` that belongs to the corner between them.

    It is the corner's Voronoi region, or, in an obtuse triangle, half of the area for the obtuse
    corner and a quarter for the others (Meyer, Desbrun, Schröder and Barr 2003).
    """
    uu, uv, vv = (np.einsum("ij,ij->i", *pair) for pair in ((u, u), (u, v), (v, v)))
    voronoi = (uu * (vv - uv) + vv * (uu - uv)) / (8 * double_area)
    return np.select([uv < 0, uv > np.minimum(uu, vv)], [double_area / 4, double_area / 8], voronoi)
