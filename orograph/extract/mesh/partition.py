"""A terrain cut into elements whose edges follow its landforms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from orograph.errors import InputError, argument
from orograph.extract.mesh.breaklines import BOUNDARY, Breaklines, merged, simplified_network
from orograph.extract.mesh.embankments import embankments
from orograph.extract.mesh.land import MeshedLand, land_of
from orograph.extract.mesh.merging import merge_small
from orograph.extract.mesh.polygons import dual_rings, polygon_corners
from orograph.extract.mesh.segments import Floats, Integers, Shapes, nearest_on
from orograph.extract.mesh.triangles import FREE, HalfEdgeMesh, triangulate
from orograph.surface.grid import Grid
from orograph.surface.tin import Tin
from orograph.system.progress import stage

# A polygon and its two triangles take about 3 kB while they are built and written.
MAX_POLYGONS = 3_000_000


@dataclass(frozen=True)
class Mesh:
    """Two partitions of the same land. Coordinates are in the terrain's CRS, with heights."""

    points: Floats
    triangles: Integers  # anticlockwise, as rows of `points`
    polygons: Shapes
    breaklines: Shapes  # they meet only at their ends
    breakline_kinds: list[str]  # "boundary", or the name under which the line was given
    tolerance: float
    source_size: int  # the cells of land, or the triangles, that the mesh stands for


def partition(
    surface: Grid | Tin,
    lines: Mapping[str, Shapes],
    spacing: float,
    tolerance: float | None = None,
) -> Mesh:
    """Mesh a surface at `spacing` metres, with its boundary and `lines` as breaklines.

    Breaklines are simplified within `tolerance` metres: by default a tenth of the spacing, and at
    least one cell. They then lie exactly on edges of both the triangles and the polygons, and keep
    the heights of the lines they stand for. After Moretti and Orlandini (2023), section 2.5.

    The lines named "embankment" are ridges, of which only the banks and walls are kept, and those
    only where no "divide" or "ridge" follows them already.
    """
    check_sizes(spacing, tolerance)
    count = surface.area / (spacing**2 * 0.75**0.5)
    if count > MAX_POLYGONS:
        raise InputError(
            f"A spacing of {spacing:g} m would give {count:,.0f} polygons, and the limit is "
            f"{MAX_POLYGONS:,}. Choose a larger {argument('spacing')}, or ingest a window with "
            f"{argument('bounds')}."
        )
    land, plane = land_of(surface), _LocalMetres(surface)
    if tolerance is None:
        tolerance = max(spacing / 10, land.grain())
    finest = min(spacing, math.sqrt(surface.area / land.size()))
    precision = 2.0 ** math.floor(math.log2(finest) - 16)

    with stage("Simplifying breaklines"):
        domain = _without_specks(plane.flatten(land.outline()), tolerance)
        shapely.prepare(domain)
        flat = {name: plane.flatten(some) for name, some in lines.items()}
        if "embankment" in flat:
            crests = [flat[name] for name in ("divide", "ridge") if name in flat]
            flat["embankment"] = embankments(
                flat["embankment"],
                lambda points: land.heights(plane.restore(points)),
                np.concatenate([shapely.get_parts(domain.boundary), *crests]),
                tolerance,
            )
        kinds = np.repeat(np.arange(len(flat)) + 1, [len(some) for some in flat.values()])
        given = Breaklines(np.concatenate([np.empty(0, object), *flat.values()]), kinds)
        given = given.where(shapely.length(given.lines) > 0)
        network = simplified_network(domain, given, tolerance, precision)
    with stage("Triangulating"):
        mesh = triangulate(domain, network, spacing, precision)
        if not len(mesh.triangles):
            raise InputError(
                f"Nothing of the terrain is left at a tolerance of {tolerance:g} m. "
                f"Choose a smaller {argument('tolerance')}."
            )
        places = plane.restore(mesh.points)
        points = np.column_stack([places, _heights(mesh, land.heights(places), given)])
    with stage("Building polygons"):
        polygons = _polygons(mesh, points, land, spacing)
        breaklines, kind = _breaklines(mesh, points)
    names = np.array(["boundary", *lines])[kind].tolist()
    return Mesh(points, mesh.triangles, polygons, breaklines, names, tolerance, land.size())


def check_sizes(spacing: float, tolerance: float | None) -> None:
    """Refuse a spacing or a tolerance that no mesh can have."""
    if not 1e-9 < spacing < 1e12:
        raise InputError(
            f"{argument('spacing')} must be a positive number of metres, not {spacing:g}."
        )
    if tolerance is not None and not 0 <= tolerance < math.inf:
        raise InputError(f"{argument('tolerance')} must be 0 or more metres, not {tolerance:g}.")


class _LocalMetres:
    """Metres from the middle of a surface. The map is linear, so that straight lines stay so."""

    def __init__(self, surface: Grid | Tin) -> None:
        self._middle = np.reshape(surface.bounds, (2, 2)).mean(axis=0)
        steps = np.column_stack(surface.ground.local([0, 1, 0], [0, 0, 1]))
        self._matrix = steps[1:] - steps[0]
        self._unit = 4 * np.spacing(np.abs(surface.bounds).max())

    def flatten(self, shapes: Any) -> Any:
        def move(points: Floats) -> Floats:
            return np.column_stack([(points[:, :2] - self._middle) @ self._matrix, points[:, 2:]])

        return shapely.transform(shapes, move, include_z=True)

    def restore(self, points: Floats) -> Floats:
        """Back to the CRS, less two bits, so that the middle of an edge lies exactly on it."""
        places = points @ np.linalg.inv(self._matrix) + self._middle
        return np.asarray(np.round(places / self._unit) * self._unit)


def _without_specks(domain: Any, tolerance: float) -> Any:
    """Fill the voids that are smaller than a square with the tolerance on each side of a point."""
    rings, piece = shapely.get_rings(shapely.get_parts(domain), return_index=True)
    is_shell = np.diff(piece, prepend=-1) > 0
    keep = is_shell | (shapely.area(shapely.polygons(rings)) > (2.001 * tolerance) ** 2)
    if keep.all():
        return domain
    return shapely.union_all(shapely.polygons(rings[keep], indices=piece[keep]))


def _heights(mesh: HalfEdgeMesh, z: Floats, given: Breaklines) -> Floats:
    """Give vertices on a breakline the height of the crest or bed that it was simplified from."""
    ends = mesh.ends
    # Where kinds meet, the first has its way: a stream cuts a divide, and is not dammed by it.
    for kind in np.unique(mesh.kind[mesh.kind > BOUNDARY])[::-1]:
        vertices = np.unique(ends[mesh.kind == kind])
        crest = nearest_on(given.lines[given.kind == kind], mesh.points[vertices]).place[:, 2]
        z[vertices] = np.where(np.isnan(crest), z[vertices], crest)
    return z


def _polygons(mesh: HalfEdgeMesh, points: Floats, land: MeshedLand, spacing: float) -> Shapes:
    """The polygons dual to the triangles, with the small ones merged, in the CRS of `points`."""
    flat = polygon_corners(mesh, mesh.points)
    rings = merge_small(dual_rings(mesh, flat), flat, spacing)
    corners = polygon_corners(mesh, points)
    centres = corners[len(points) :][: len(mesh.triangles)]
    centres[:, 2] = land.heights(centres[:, :2])
    outlines = shapely.linearrings(corners[rings.corner], indices=rings.polygon)
    return np.asarray(shapely.polygons(outlines))


def _breaklines(mesh: HalfEdgeMesh, points: Floats) -> tuple[Shapes, Integers]:
    """The breaklines as the mesh has them, vertex for vertex, and their kinds."""
    half = np.flatnonzero((mesh.kind != FREE) & (mesh.twin < np.arange(len(mesh.twin))))
    edges = Breaklines(shapely.linestrings(points[mesh.ends[half]]), mesh.kind[half])
    return merged(edges)
