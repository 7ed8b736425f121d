"""The polygons of hills, dales and cells, closed along the edge of the data."""

import numpy as np

from orograph.extract.kernels import Indices
from orograph.extract.network.faces import Cells, Faces, exits
from orograph.extract.network.skeleton import Skeleton
from orograph.extract.paths import Paths, join, offsets_of, ranges, select
from orograph.extract.polygons import Polygons, assemble


def hill_polygons(skeleton: Skeleton, hills: Faces) -> Polygons:
    """Hills are bounded by thalwegs, and by the edge between one that leaves and the next."""
    return _cut_by_exits(skeleton, skeleton.thalwegs.paths, hills.sides, hills.total)


def cell_polygons(skeleton: Skeleton, cells: Cells) -> Polygons:
    """Cells are bounded as hills are, and by ridges too."""
    lines = join(skeleton.thalwegs.paths, skeleton.ridges.paths)
    return _cut_by_exits(skeleton, lines, cells.sides, len(cells.hill))


def dale_polygons(skeleton: Skeleton, dales: Faces) -> Polygons:
    """Dales are bounded by ridges. A whole loop of the edge belongs to its virtual pit's dale."""
    inside = dales.of_extremum[: len(skeleton.boundary.offsets) - 1]
    lines = skeleton.ridges.paths
    return _assemble(skeleton, lines, dales.sides, skeleton.boundary, inside, dales.total)


def _cut_by_exits(skeleton: Skeleton, lines: Paths, sides: Indices, count: int) -> Polygons:
    offsets, points = skeleton.boundary
    leaving, following = exits(skeleton)
    loop = ~skeleton.thalwegs.target[leaving]
    start = skeleton.thalwegs.end_turn[leaving] - offsets[loop]
    period = np.diff(offsets)[loop] - 1
    sizes = (skeleton.thalwegs.end_turn[following] - offsets[loop] - start - 1) % period + 2
    places = ranges(start, sizes) % period.repeat(sizes) + offsets[loop].repeat(sizes)
    lone_loops = skeleton.lone_pieces[:, 1]
    edge = join(Paths(offsets_of(sizes), points[places]), select(skeleton.boundary, lone_loops))
    inside = np.append(sides[leaving, 0], np.arange(count - len(lone_loops), count))
    return _assemble(skeleton, lines, sides, edge, inside, count)


def _assemble(
    skeleton: Skeleton, lines: Paths, sides: Indices, edge: Paths, inside: Indices, count: int
) -> Polygons:
    parting = np.flatnonzero(sides[:, 0] != sides[:, 1])
    offsets, points = join(select(lines, parting), edge)
    left = np.append(sides[parting, 0], inside)
    right = np.append(sides[parting, 1], np.full(len(inside), -1))
    if skeleton.mirrored:
        left, right = right, left
    is_used = np.zeros(points.max() + 1, bool)
    is_used[points] = True
    used = np.flatnonzero(is_used).astype(np.int32)
    row = np.empty(len(is_used), np.int32)
    row[used] = np.arange(len(used))
    xy = skeleton.locate(used)[:, :2]
    return assemble(Paths(offsets, row.take(points)), xy, left, right, count)
