"""The public face of a Terrain tree."""

from functools import cached_property
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from orograph.errors import InputError
from orograph.extract.arrays.sorting import inverse
from orograph.extract.kernels import Floats, Indices
from orograph.extract.terrain_tree.index import CAPACITY, Index, build_index
from orograph.extract.terrain_tree.search import search
from orograph.extract.terrain_tree.stars import Stars, stars_of
from orograph.surface.tin import Tin

KINDS = ("pr", "pm", "pmr")


class TerrainTree:
    """A quadtree over a TIN, which finds triangles by place and neighbours without storing them.

    The tree works on a copy of the mesh in the order of its leaves. Questions and answers use
    the numbers of `tin`.

    Args:
        tin: The TIN to index.
        kind: When a block splits. "pr": when it holds more than `capacity` vertices. "pm": also
            when it meets more than twice as many triangles, unless they share a vertex. "pmr":
            once, each time a triangle is added to a block that has twice `capacity` of them.
        capacity: A number of vertices. A smaller one makes searches quicker and the tree larger.

    Example:
        >>> tree = TerrainTree(Tin([[0, 0, 5], [4, 0, 6], [0, 3, 7]], [[0, 1, 2]]))
        >>> tree.locate([1, 4], [1, 3]).tolist()
        [0, -1]
    """

    def __init__(
        self, tin: Tin, kind: Literal["pr", "pm", "pmr"] = "pr", *, capacity: int = CAPACITY
    ) -> None:
        if not isinstance(tin, Tin):
            raise InputError(
                f"This needs a Tin, not a {type(tin).__name__}. Make one with orograph.Tin, or "
                "read a point cloud or a mesh with orograph.read."
            )
        if kind not in KINDS:
            raise InputError(f"The kind of a Terrain tree is pr, pm or pmr, not {kind!r}.")
        if not isinstance(capacity, Integral) or capacity < 1:
            raise InputError(f"The capacity must be a whole number from 1, not {capacity!r}.")
        self.tin: Tin = tin
        self.kind: str = kind
        self.capacity: int = int(capacity)
        x, y = tin.points[:, 0], tin.points[:, 1]
        self._index: Index = build_index(x, y, tin.triangles, kind, min(self.capacity, 2**31))
        self._last_stars: Stars | None = None

    def __repr__(self) -> str:
        leaves = len(self._index.tree.first_vertex) - 1
        return f"<TerrainTree of kind {self.kind}, {leaves:,} leaves, {self.nbytes:,} bytes>"

    @property
    def nbytes(self) -> int:
        """The size of the blocks and their lists, apart from the renumbered mesh."""
        return sum(array.nbytes for array in self._index.tree)

    def locate(self, x: ArrayLike, y: ArrayLike) -> int | Indices:
        """The triangle that holds each point, or -1. On an edge, that with the lowest number.

        Numbers give a number, and arrays an array. `window(x, y, x, y)` gives all that touch.

        Args:
            x: Eastings or longitudes, in the TIN's CRS.
            y: Northings or latitudes.

        Example:
            >>> tree = TerrainTree(Tin([[0, 0, 5], [4, 0, 6], [0, 3, 7]], [[0, 1, 2]]))
            >>> tree.locate(1, 1)
            0
        """
        x, y = np.broadcast_arrays(np.asarray(x, np.float64), np.asarray(y, np.float64))
        windows = np.column_stack([x.ravel(), y.ravel()] * 2)
        windows[np.isnan(windows)] = np.inf
        point, triangle = search(self._index, self._xy, windows)
        found = np.full(x.size, 2**32 - 1, np.uint32)
        np.minimum.at(found, point, self._index.triangle_order[triangle].view(np.uint32))
        return found.view(np.int32).reshape(x.shape) if x.ndim else int(found.view(np.int32)[0])

    def window(self, west: float, south: float, east: float, north: float) -> Indices:
        """The triangles that meet a rectangle or touch its border, in ascending order.

        Args:
            west, south, east, north: Its sides, in the TIN's CRS.

        Example:
            >>> tree = TerrainTree(Tin([[0, 0, 5], [4, 0, 6], [0, 3, 7]], [[0, 1, 2]]))
            >>> tree.window(4, 0, 9, 9).tolist()
            [0]
        """
        if not (west <= east and south <= north):
            raise InputError(
                f"A window is west, south, east, north, not {west}, {south}, {east}, {north}."
            )
        # Cut to just beyond the terrain, so that an infinite window has corners.
        origin, side = np.tile(self._index.tree.frame[:2], 2), 1 / self._index.tree.frame[2]
        box = np.clip([west, south, east, north], origin - side, origin + 2 * side)
        return np.unique(self._index.triangle_order[search(self._index, self._xy, box[None])[1]])

    def vertex_triangles(self, vertex: int) -> Indices:
        """The triangles round a vertex, anticlockwise.

        Args:
            vertex: A row of `tin.points`.

        Example:
            >>> tree = TerrainTree(Tin([[0, 0, 5], [4, 0, 6], [0, 3, 7]], [[0, 1, 2]]))
            >>> tree.vertex_triangles(2).tolist()
            [0]
        """
        stars, spokes = self._star(vertex)
        triangles = stars.triangle[spokes]
        return self._index.triangle_order.take(triangles[triangles >= 0])

    def vertex_vertices(self, vertex: int) -> Indices:
        """The neighbours of a vertex, anticlockwise. Its triangle `i` follows neighbour `i`.

        Args:
            vertex: A row of `tin.points`.

        Example:
            >>> tree = TerrainTree(Tin([[0, 0, 5], [4, 0, 6], [0, 3, 7]], [[0, 1, 2]]))
            >>> tree.vertex_vertices(2).tolist()
            [0, 1]
        """
        stars, spokes = self._star(vertex)
        return self._index.vertex_order.take(stars.neighbour[spokes])

    @cached_property
    def _xy(self) -> Floats:
        return np.ascontiguousarray(self.tin.points[self._index.vertex_order, :2])

    @cached_property
    def _new_vertex(self) -> Indices:
        return inverse(self._index.vertex_order)

    def _star(self, vertex: int) -> tuple[Stars, slice]:
        if not isinstance(vertex, Integral) or not 0 <= vertex < len(self.tin.points):
            last = len(self.tin.points) - 1
            raise InputError(f"The vertices are numbered from 0 to {last}; {vertex!r} is not one.")
        new, stars = self._new_vertex[vertex], self._last_stars
        if stars is None or not 0 <= new - stars.first < len(stars.offsets) - 1:
            leaf = int(np.searchsorted(self._index.tree.first_vertex, new, "right")) - 1
            stars = self._last_stars = stars_of(self._index, leaf, leaf + 1)
        return stars, slice(*stars.offsets[new - stars.first :][:2])


def as_tree(terrain: Tin | TerrainTree) -> TerrainTree:
    """The tree that was given, or a new one of the default kind."""
    return terrain if isinstance(terrain, TerrainTree) else TerrainTree(terrain)


def index_of(tree: TerrainTree) -> Index:
    """The arrays of a tree, for kernels."""
    return tree._index
