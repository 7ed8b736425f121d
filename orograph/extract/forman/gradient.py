"""The Forman gradient of a TIN as it stands, with an open boundary, and its critical net."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orograph.extract.forman.order import break_ties
from orograph.extract.forman.pairing import Heights, pair
from orograph.extract.forman.tracing import Trace, draw, trace
from orograph.extract.kernels import Floats, Indices, together
from orograph.extract.paths import Paths, offsets_of
from orograph.extract.terrain_tree import TerrainTree, as_tree
from orograph.extract.trees import roots
from orograph.surface.tin import Tin


@dataclass(frozen=True)
class Separatrices:
    """The paths of one direction from the saddles. A stretch that they share is drawn once.

    `ends` has a row for each saddle, with the two critical simplices that its paths reach. Line
    `i` runs through `xyz[offsets[i] : offsets[i + 1]]` and goes on as line `next_line[i]`, unless
    that is -1. Saddle `s` starts lines `2 * s` and `2 * s + 1`.
    """

    ends: Indices
    xyz: Floats
    offsets: NDArray[np.int64]
    next_line: Indices

    def to_shapely(self) -> NDArray[np.object_]:
        """A 3D line string for each line, or None for a line of one point."""
        import shapely

        sizes = np.diff(self.offsets)
        line = np.repeat(np.arange(len(sizes)), sizes)
        drawn, shapes = sizes[line] > 1, np.full(len(sizes), None)
        if drawn.any():
            shapely.linestrings(self.xyz[drawn], indices=line[drawn], out=shapes)
        return shapes


@dataclass(frozen=True)
class CriticalNet:
    """The paths from each saddle down to two minima, and up to two maxima.

    Lines join the centres of the simplices on a path. An ascending path that leaves the TIN over
    its boundary ends at -1.
    """

    descending: Separatrices
    ascending: Separatrices


class FormanGradient:
    """A discrete gradient, in the numbers of its TIN. Make one with `forman_gradient`.

    `minima` are vertices, `saddles` are edges as rows (higher end, lower end), and `maxima` are
    triangles. Each is in ascending order. Minima - saddles + maxima is the TIN's Euler
    characteristic.
    """

    def __init__(self, tree: TerrainTree) -> None:
        self.tin, self._index = tree.tin, tree._index
        vertex, triangle = self._index.vertex_order, self._index.triangle_order
        self._points = self.tin.points.take(vertex, axis=0)
        points = in_metres(self.tin, self._points)
        heights = Heights(points, break_ties(self._index, points))
        self._field, saddles = pair(self._index, heights, capped=False)
        ends = vertex[saddles[:, :2]]
        order = np.argsort(ends[:, 0].astype(np.int64) << 32 | ends[:, 1])
        self._saddles = saddles[order]
        self.minima: Indices = np.sort(vertex[self._field.down == np.arange(len(vertex))])
        self.saddles: Indices = ends[order]
        self.maxima: Indices = np.sort(triangle[self._field.up == np.arange(len(triangle))])

    def __repr__(self) -> str:
        minima, saddles, maxima = map(len, (self.minima, self.saddles, self.maxima))
        return f"<FormanGradient of {minima:,} minima, {saddles:,} saddles, {maxima:,} maxima>"

    @cached_property
    def vertex_pairs(self) -> Indices:
        """For each vertex, the other end of the edge it is paired with; -1 for a minimum."""
        vertex = self._index.vertex_order
        pairs = np.empty_like(vertex)
        pairs[vertex] = vertex[self._field.down]
        pairs[self.minima] = -1
        return pairs

    @cached_property
    def triangle_pairs(self) -> Indices:
        """For each triangle, a row with the ends of the edge it is paired with; -1 for a maximum."""
        triangle = self._index.triangle_order
        pairs = np.empty((len(triangle), 2), np.int32)
        pairs[triangle] = self._index.vertex_order[self._paired_edges(np.arange(len(triangle)))]
        pairs[self.maxima] = -1
        return pairs

    def critical_net(self) -> CriticalNet:
        """Trace every path that leaves a saddle (Fellegara et al. 2023, section 7.2)."""
        return CriticalNet(*together(self._descend, self._ascend))

    def _paired_edges(self, triangles: NDArray[Any]) -> Indices:
        sides = (self._field.side[triangles, None] + np.arange(2)) % 3
        return np.asarray(self._index.triangles[triangles[:, None], sides])

    def _centres(self, simplices: Indices) -> Floats:
        corners = [self._points.take(vertices, axis=0) for vertices in simplices.T]
        return np.asarray(sum(corners[1:], corners[0]) / len(corners))

    def _descend(self) -> Separatrices:
        traced = trace(self._field.down, self._saddles[:, :2].ravel())
        nodes = traced.paths.points
        places = self._points.take(nodes, axis=0)
        lines = draw(traced.paths, np.arange(len(nodes)), self._start_points(len(nodes)))
        return self._separatrices(traced, self._index.vertex_order, lines, places)

    def _ascend(self) -> Separatrices:
        outside = len(self._field.up)
        up = np.append(np.where(self._field.up < 0, outside, self._field.up), outside)
        starts = self._saddles[:, 2:].ravel()
        traced = trace(up, np.where(starts < 0, outside, starts))
        # Each triangle gives its centre, and then the middle of its edge if the line goes on.
        nodes = np.minimum(traced.paths.points, outside - 1)
        places = np.empty((len(nodes), 2, 3))
        places[:, 0] = self._centres(self._index.triangles.take(nodes, axis=0))
        places[:, 1] = self._centres(self._paired_edges(nodes))
        points = np.arange(2 * len(nodes)).reshape(-1, 2)
        points[traced.paths.offsets[1:] - 1, 1] = -1
        points[traced.paths.points == outside] = -1
        doubled = Paths(offsets_of(2 * np.diff(traced.paths.offsets)), nodes)
        lines = draw(doubled, points.ravel(), self._start_points(points.size))
        names = np.append(self._index.triangle_order, np.int32(-1))
        return self._separatrices(traced, names, lines, places.reshape(-1, 3))

    def _start_points(self, first: int) -> Indices:
        return first + np.arange(2 * len(self._saddles), dtype=np.int32) // 2

    def _separatrices(
        self, traced: Trace, names: Indices, lines: Paths, places: Floats
    ) -> Separatrices:
        line = np.arange(len(traced.target))
        last = roots(np.where(traced.target < 0, line, traced.target))[: 2 * len(self._saddles)]
        ends = names[traced.paths.points[traced.paths.offsets[last + 1] - 1]].reshape(-1, 2)
        places = np.concatenate([places, self._centres(self._saddles[:, :2])])
        return Separatrices(ends, places.take(lines.points, axis=0), lines.offsets, traced.target)


def forman_gradient(tin: Tin | TerrainTree) -> FormanGradient:
    """The discrete gradient of a TIN's heights, computed on the leaves of a Terrain tree.

    It has a minimum for each vertex with no lower neighbour, a maximum beside each inner vertex
    with no higher one, and no cycle. Pass a `TerrainTree` to choose its kind or to use it again;
    the result is the same. Source: Fellegara et al. 2023, "Terrain trees", section 7.

    >>> forman_gradient(Tin([[0, 0, 1], [4, 0, 2], [2, 3, 3], [2, 1, 9]]))
    <FormanGradient of 1 minima, 1 saddles, 1 maxima>
    """
    return FormanGradient(as_tree(tin))


def in_metres(tin: Tin, points: Floats) -> Floats:
    """Rows of east, north and z in metres, for rows of x, y and z."""
    return np.column_stack([*tin.ground.local(points[:, 0], points[:, 1]), points[:, 2]])
