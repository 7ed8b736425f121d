"""Polygons, such as parcels, with the catchments that they overlap and the points in them."""

import numpy as np
import pyarrow as pa
import shapely

from orograph.attachments.features import shapes_of
from orograph.attachments.finding import explain_unlinked, located, near
from orograph.attachments.jobs import Linked, LinkJob, Links
from orograph.errors import warn
from orograph.graphdb.schema.attached import HOLDS, OVERLAPS
from orograph.graphdb.terrain import StoredTerrain
from orograph.ingest.vectors.layers import Shapes
from orograph.queries.rivers.grid import StoredGrid

_HELD = ("Peak", "Pit")
_NONE = np.zeros(0, np.int64)

# A share of a cell that only rounding gives to two polygons with a common border.
_SLIVER = 1e-7


def link(job: LinkJob) -> Linked:
    rows, polygons, doubts = shapes_of(job, 2)
    shapely.prepare(polygons)
    links = [_overlaps(job.terrain, polygons), _holds(job.terrain, polygons)]
    linked = np.concatenate([each.columns["source"] for each in links])
    reason = "the polygon meets no catchment, peak or pit"
    columns = {
        "doubt": explain_unlinked(job, "polygon", polygons, doubts, linked, reason),
        "wkb": pa.array(shapely.to_wkb(polygons), pa.large_binary()),
    }
    return Linked(rows, columns, links, "MultiPolygon")


def _overlaps(terrain: StoredTerrain, polygons: Shapes) -> Links:
    found = [(_NONE, _NONE, np.zeros(0))]
    if not terrain.has_drainage:
        warn(f"{terrain.name!r} is a TIN, which has no catchments for the polygons to overlap.")
    for row, ids, catchments in near(terrain, "Catchment", polygons):
        grid, shared = StoredGrid(terrain), catchments.copy()
        shared[~shapely.intersects(polygons[row], catchments)] = None
        is_cut = shapely.is_geometry(shared) & ~shapely.contains_properly(polygons[row], catchments)
        shared[is_cut] = shapely.intersection(polygons[row[is_cut]], catchments[is_cut])
        if not grid.ground.is_uniform:  # a slanting side is curved on the ground
            shared = shapely.segmentize(shared, abs(grid.transform.a))
        is_land = shapely.area(shared) > _SLIVER * abs(grid.transform.determinant)
        found.append((row[is_land], ids[is_land], grid.ground.areas(shared[is_land])))
    source, target, area = map(np.concatenate, zip(*found, strict=True))
    return Links(OVERLAPS, ("Catchment",), {"source": source, "target": target, "area": area})


def _holds(terrain: StoredTerrain, polygons: Shapes) -> Links:
    found = [(_NONE, _NONE)]
    for label in _HELD if shapely.is_geometry(polygons).any() else ():
        ids, x, y, _ = located(terrain, label, shapely.total_bounds(polygons))
        row, point = shapely.STRtree(shapely.points(x, y)).query(polygons, "intersects")
        found.append((row, ids[point].astype(np.int64)))
    source, target = map(np.concatenate, zip(*found, strict=True))
    return Links(HOLDS, _HELD, {"source": source, "target": target})
