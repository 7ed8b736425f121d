"""The Forman gradient of a TIN as it stands, with an open boundary."""

from functools import cached_property

import numpy as np

from orograph.extract.forman.net import CriticalNet, trace_net
from orograph.extract.forman.order import break_ties
from orograph.extract.forman.pairing import Heights, pair
from orograph.extract.kernels import Indices
from orograph.extract.terrain_tree import TerrainTree, as_tree
from orograph.extract.terrain_tree.tree import index_of
from orograph.surface.tin import Tin, in_metres


class FormanGradient:
    """A discrete gradient, in the numbers of its TIN. Make one with `forman_gradient`.

    Minima - saddles + maxima is the TIN's Euler characteristic. Each is in ascending order.

    Attributes:
        tin: The TIN.
        minima: The critical vertices.
        saddles: The critical edges, as rows of the higher end and the lower end.
        maxima: The critical triangles.

    Example:
        >>> gradient = forman_gradient(Tin([[0, 0, 1], [4, 0, 2], [2, 3, 3], [2, 1, 9]]))
        >>> gradient.minima.tolist(), gradient.saddles.tolist()
        ([0], [[2, 1]])
    """

    def __init__(self, tree: TerrainTree) -> None:
        self.tin, self._index = tree.tin, index_of(tree)
        vertex, triangle = self._index.vertex_order, self._index.triangle_order
        self._xyz = self.tin.points.take(vertex, axis=0)
        points = in_metres(self.tin.ground, self._xyz)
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
        return f"<FormanGradient: minima {minima:,}, saddles {saddles:,}, maxima {maxima:,}>"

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
        """For each triangle, the two ends of the edge it is paired with; -1 for a maximum."""
        corners = (self._field.side[:, None] + np.arange(2)) % 3
        edges = np.take_along_axis(self._index.triangles, corners, axis=1)
        pairs = np.empty_like(edges)
        pairs[self._index.triangle_order] = self._index.vertex_order[edges]
        pairs[self.maxima] = -1
        return pairs

    @cached_property
    def critical_net(self) -> CriticalNet:
        """Every path that leaves a saddle, traced on first use."""
        return trace_net(self._index, self._xyz, self._field, self._saddles)


def forman_gradient(tin: Tin | TerrainTree) -> FormanGradient:
    """The discrete gradient of a TIN's heights, computed on the leaves of a Terrain tree.

    It has a minimum for each vertex with no lower neighbour, a maximum beside each inner vertex
    with no higher one, and no cycle. Source: Fellegara et al. 2023, "Terrain trees", section 7.

    Args:
        tin: The TIN, or a tree of it, to choose its kind or use it again. The result is the same.

    Example:
        >>> forman_gradient(Tin([[0, 0, 1], [4, 0, 2], [2, 3, 3], [2, 1, 9]]))
        <FormanGradient: minima 1, saddles 1, maxima 1>
    """
    return FormanGradient(as_tree(tin))
