"""Ponds and mounts on the map. Their outlines are not stored, so are flooded as tiles need them."""

import threading
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from orograph.explorer.layers import thresholds
from orograph.explorer.plane import MapTile, Plane, bounds_through, inverse
from orograph.explorer.vector_tiles import BUFFER, EXTENT, encode, transformed
from orograph.export.writers.layer import Shapes
from orograph.extract.kernels import Flags, Floats
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.nested.floods import Flooded, floods
from orograph.queries.nested.ponds import standing, water_after
from orograph.queries.rivers.grid import StoredGrid

NESTED = {"ponds": "Depression", "mounts": "Mount"}
FULL = 1e30  # metres of runoff

_MOUNT_ROOM = 25
_MOST_IN_A_TILE, _MOST_KEPT = 1500, 50_000
_MOST_CELLS = 1 << 24  # a larger one is only marked
_LENGTHS = 4  # from its centre, beyond which hardly any of a landform can lie


class NestedLayer:
    """The ponds after any runoff, or the outermost mount of each top."""

    def __init__(self, name: str, terrain: StoredTerrain, plane: Plane, deepest: int) -> None:
        self.name, self._plane, self._grid = name, plane, StoredGrid(terrain)
        nodes = terrain.rows(NESTED[name]).combine_chunks()
        ids, links = nodes["id"].to_numpy(), terrain.rows("WITHIN", ["source", "target"])
        source, target = (column.to_numpy() for column in links)
        parent, is_own = ids.copy(), np.isin(source, ids)
        parent[ids.searchsorted(source[is_own])] = target[is_own]
        self._nodes = nodes
        self._area, self._length = (nodes[key].to_numpy() for key in ("area", "length"))
        self._centres = plane.to_metres @ (
            nodes["centre_x"].to_numpy(),
            nodes["centre_y"].to_numpy(),
        )
        if name == "ponds":
            following = nodes["fills_next"].fill_null(nodes["id"])
            steps = {"node": ids, "parent": parent, "fills_next": following}
            cascade = pa.table(dict(zip(nodes.column_names, nodes.columns, strict=True)) | steps)
            # Every tile of a view asks for the same runoff.
            self._water_after = lru_cache(maxsize=1)(partial(water_after, cascade))
            self._measure, self.least = nodes["fill_runoff"].to_numpy(), [0.0]
        else:
            x, y, outer = nodes["x"].to_numpy(), nodes["y"].to_numpy(), ids.searchsorted(parent)
            is_outermost = (parent == ids) | (x != x[outer]) | (y != y[outer])
            self._measure = nodes["height"].to_numpy() * is_outermost
            rooms = _MOUNT_ROOM * plane.coverage * 4.0 ** np.arange(deepest)
            self.least = [*thresholds(self._measure[is_outermost], None, rooms), 0.0]
        self._outlines: dict[tuple[int, float], shapely.Geometry] = {}
        self._flooding = threading.Lock()

    def describe(self) -> dict[str, Any]:
        """Its size, and the range of the runoffs that fill its nodes, or of their heights."""
        measures = self._measure[np.isfinite(self._measure) & (self._measure > 0)]
        ends = (float(measures.min()), float(measures.max())) if len(measures) else (0.0, 0.0)
        return {
            "count": len(self._area),
            "smallest": ends[0],
            "greatest": ends[1],
            "least": self.least,
        }

    def tile(self, tile: MapTile, runoff: float = FULL) -> bytes:
        """A vector tile, the largest first. Features have `id`, `area` and `is_full`."""
        from_tile = self._plane.from_pixels(tile, EXTENT)
        window = (-BUFFER, -BUFFER, EXTENT + BUFFER, EXTENT + BUFFER)
        west, south, east, north = bounds_through(self._plane.to_metres @ from_tile, window)
        (u, v), reach = self._centres, _LENGTHS * self._length
        is_near = (
            (u + reach > west) & (u - reach < east) & (v + reach > south) & (v - reach < north)
        )
        if self.name == "ponds":
            with np.errstate(invalid="ignore"):
                volume, is_full = self._water_after(runoff)
            is_shown = volume > 0
        else:
            least = self.least[min(max(tile.level, 0), len(self.least) - 1)]
            is_shown = (self._measure > 0) & (self._measure >= least)
            volume, is_full = np.zeros(len(u)), np.ones(len(u), np.bool_)
        rows = np.flatnonzero(is_near & is_shown)
        rows = rows[np.argsort(-self._area[rows], kind="stable")][:_MOST_IN_A_TILE]
        shapes = self._shapes(rows, volume[rows], is_full[rows])
        shapes = shapely.clip_by_rect(transformed(shapes, inverse(from_tile)), *window)
        is_drawn = shapely.is_geometry(shapes) & ~shapely.is_empty(shapes)
        rows, shapes = rows[is_drawn], shapely.simplify(shapes[is_drawn], 2)
        ids = self._nodes["id"].to_numpy()[rows]
        fields = {"id": ids, "area": self._area[rows], "is_full": is_full[rows]}
        return encode(self.name, shapes, fields) if len(rows) else b""

    def _shapes(self, rows: NDArray[np.intp], volume: Floats, is_full: Flags) -> Shapes:
        keys = list(zip(rows.tolist(), volume.tolist(), strict=True))
        nodes, cell_area = self._nodes.take(rows), float(self._grid.cell_sizes()[2].mean())
        with self._flooding:
            if len(self._outlines) > _MOST_KEPT:
                self._outlines.clear()
            shapes = np.fromiter(map(self._outlines.get, keys), object, len(keys))
            is_vast = self._area[rows] > _MOST_CELLS * cell_area
            shapes[is_vast] = shapely.points(nodes["x"], nodes["y"])[is_vast]
            new = np.flatnonzero(~shapely.is_geometry(shapes))
            for found in floods(self._grid, nodes.take(new)):
                own = new[found.nodes]
                wet = standing(found, volume[own], is_full[own])[0]
                shapes[own] = shapely.from_wkb(wet.outlines(self._grid).to_pylist())
            self._outlines.update(zip(keys, shapes, strict=True))
        return shapes


def outline_of(
    terrain: StoredTerrain, node: dict[str, Any]
) -> tuple[bytes, dict[str, float] | None]:
    """The outline of a depression or a mount, and for a mount the place where it ends."""
    grid = StoredGrid(terrain)
    [found] = floods(grid, pa.Table.from_pylist([node]))
    col = _col_of(grid, found, node["level"]) if node["label"] == "Mount" else None
    return found.outlines(grid)[0].as_py(), col


def _col_of(grid: StoredGrid, mount: Flooded, level: float) -> dict[str, float] | None:
    """A cell at the mount's level, by which it meets other high ground or the edge of the land."""
    span = grid.round(mount.rows, mount.columns, (8, 8))
    z, around = np.pad(grid.heights(span), 1, constant_values=np.nan), np.ones((3, 3), np.bool_)
    top, left = span.rows.start - 1, span.columns.start - 1
    inside = np.zeros(z.shape, np.bool_)
    inside[mount.rows - top, mount.columns - left] = True
    is_level, is_beside = z == level, ndimage.binary_dilation(inside, around)
    leads_on = is_level & ndimage.binary_dilation(~inside & ~(z <= level), around)
    flats = ndimage.label(is_level, around)[0]
    for is_col in (leads_on, np.isin(flats, flats[leads_on])):
        for row, column in np.argwhere(is_col & is_beside)[:1]:
            x, y = grid.centres(row + top, column + left)
            return {"x": float(x), "y": float(y), "z": level}
    return None
