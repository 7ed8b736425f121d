"""What a mesh needs of a grid or a TIN: its outline, its grain and its height at any place."""

from typing import Any, Protocol

import numpy as np
import shapely
from scipy.spatial import KDTree

from orograph.extract.mesh.segments import Floats
from orograph.extract.mesh.triangles import signed_areas
from orograph.surface.grid import Grid
from orograph.surface.tin import Tin
from orograph.surface.tin_shape import boundary_edges


class MeshedLand(Protocol):
    """Coordinates are in the surface's CRS."""

    def outline(self) -> Any:
        """The land, without voids or sea, as a valid MultiPolygon."""

    def heights(self, places: Floats) -> Floats:
        """The height at each x, y. A place off the land takes that of the land nearest to it."""

    def grain(self) -> float:
        """The length in metres below which a line's bends are only the steps of the cells."""

    def size(self) -> int:
        """The number of cells of land, or of triangles."""


def land_of(surface: Grid | Tin) -> MeshedLand:
    return _GridLand(surface) if isinstance(surface, Grid) else _TinLand(surface)


class _GridLand:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._valid = ~np.isnan(grid.z) & ~grid.sea

    def outline(self) -> Any:
        from rasterio.features import shapes

        pieces = shapes(self._valid.view(np.uint8), self._valid, transform=self._grid.transform)
        return shapely.multipolygons([shapely.geometry.shape(piece) for piece, _ in pieces])

    def heights(self, places: Floats) -> Floats:
        """Bilinear between the valid ones among the four nearest centres."""
        from scipy.ndimage import binary_erosion

        z, valid = self._grid.z, self._valid
        a, b, c, d, e, f = (~self._grid.transform)[:6]
        at = np.clip(places @ [[d, a], [e, b]] + [f - 0.5, c - 0.5], 0, np.subtract(z.shape, 1))
        low = at.astype(np.int64)
        total, weights = np.zeros(len(at)), np.zeros(len(at))
        for step in ((0, 0), (0, 1), (1, 0), (1, 1)):
            cell = tuple(np.minimum(low + step, np.subtract(z.shape, 1)).T)
            weight = np.where(step, at - low, 1 - (at - low)).prod(axis=1) * valid[cell]
            total += weight * np.nan_to_num(z[cell])
            weights += weight
        stranded = weights < 1e-9
        if stranded.any():
            shore = np.argwhere(valid & ~binary_erosion(valid))
            total[stranded] = z[tuple(shore[KDTree(shore).query(at[stranded])[1]].T)]
            weights[stranded] = 1
        return total / weights

    def grain(self) -> float:
        width, height, _ = self._grid.cell_sizes()
        return float(max(width[len(width) // 2], height[len(height) // 2]))

    def size(self) -> int:
        return int(self._valid.sum())


class _TinLand:
    def __init__(self, tin: Tin) -> None:
        self._tin = tin
        self._tree = shapely.STRtree(shapely.polygons(tin.points[tin.triangles, :2]))

    def outline(self) -> Any:
        edges = boundary_edges(self._tin.points, self._tin.triangles.astype(np.int64))
        lines = shapely.node(shapely.multilinestrings(self._tin.points[edges, :2]))
        faces = shapely.get_parts(shapely.polygonize([lines]))
        covered = self._tree.query(shapely.point_on_surface(faces), "intersects")[0]
        return shapely.multipolygons(faces[np.unique(covered)])

    def heights(self, places: Floats) -> Floats:
        """Linear in the triangle that holds the place."""
        points = shapely.points(places)
        triangle = np.full(len(places), -1)
        point, found = self._tree.query(points, "intersects")
        triangle[point] = found
        triangle[triangle < 0] = self._tree.nearest(points[triangle < 0])
        corners = self._tin.points[self._tin.triangles[triangle]]
        opposite = (corners[:, ends, :2] for ends in ([1, 2], [2, 0], [0, 1]))
        fans = (np.concatenate([places[:, None], side], axis=1) for side in opposite)
        weights = np.maximum(np.column_stack([signed_areas(fan) for fan in fans]), 1e-300)
        return np.asarray((weights * corners[:, :, 2]).sum(axis=1) / weights.sum(axis=1))

    def grain(self) -> float:
        return 0.0

    def size(self) -> int:
        return len(self._tin.triangles)
