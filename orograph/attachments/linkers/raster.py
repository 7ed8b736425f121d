"""A raster, such as rainfall, measured over each node of a label and over the whole terrain."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from orograph.attachments.finding import shapes_in
from orograph.attachments.jobs import Linked, LinkJob, Links, Numbers
from orograph.attachments.overlay import Overlay, Raster
from orograph.attachments.rasters import stored_raster
from orograph.errors import InputError, argument, warn
from orograph.extract.arrays import trees
from orograph.extract.drainage.streams.outlines import Corners
from orograph.extract.kernels import Indices
from orograph.extract.shapes.coverage import AREA, GAIN, GREATEST, LEAST, LOSS, VOID
from orograph.graphdb.lookups.stream_tiles import TILE_SIZE
from orograph.graphdb.schema.attached import MEASURES, UPSTREAM_OF
from orograph.graphdb.terrain import StoredTerrain
from orograph.ingest.vectors.layers import Shapes
from orograph.queries.rivers.grid import CellWindow, StoredGrid
from orograph.surface.ground import Floats

_BAND_CELLS = 1 << 24


def link(job: LinkJob) -> Linked:
    return measured(job, stored_raster(job))[0]


def measured(job: LinkJob, raster: Raster) -> tuple[Linked, Floats]:
    """The node of the terrain and then those of the label, and their totals."""
    label, overlay = job.recipe["to"], Overlay(job.terrain, raster.frame, job.recipe["name"])
    ids = _ids_of(job, label)
    totals = overlay.totals(raster, _zones(job, label, ids), 1 + len(ids))
    covered, total = totals[:, AREA], totals[:, GAIN] - totals[:, LOSS]
    area = covered + totals[:, VOID]
    doubt = np.where(covered > 0, None, "the raster has no value on this land")  # type: ignore[call-overload]
    doubt[area == 0] = "the node has no land"
    columns: dict[str, Any] = {
        "measured": np.append(0, ids),
        "mean": _ratio(total, covered),
        "min": np.where(covered > 0, totals[:, LEAST], np.nan),
        "max": np.where(covered > 0, totals[:, GREATEST], np.nan),
        "cover": _share(covered, area),
    }
    if (parent := _downstream(job, label, ids)) is not None:
        total, covered, area = (trees.accumulate(parent, each) for each in (total, covered, area))
        columns["upstream_mean"] = np.append(np.nan, _ratio(total, covered)[1:])
        is_short = (_share(covered, area) < 1) & (covered > 0) & (np.arange(len(area)) > 0)
        doubt[is_short & ~doubt.astype(bool)] = "the raster lacks values on some land upstream"
    if (cover := columns["cover"][0]) < 1:
        warn(f"{job.recipe['name']} has values on {min(cover, 0.999):.1%} of the terrain's land.")
    columns["doubt"] = pa.array(doubt, pa.string())
    pairs = {"source": np.arange(len(area)), "target": columns["measured"]}
    return Linked(pa.table({}), columns, [Links(MEASURES, ("Terrain", label), pairs)]), totals


def _ratio(total: Floats, area: Floats) -> Floats:
    return np.asarray(np.divide(total, area, out=np.full(len(area), np.nan), where=area > 0))


def _share(covered: Floats, area: Floats) -> Floats:
    """From 0 to 1, where rounding does not keep a whole from being 1."""
    share = np.nan_to_num(_ratio(covered, area))
    return np.where(share > 1 - 1e-8, 1.0, share)


def _ids_of(job: LinkJob, label: str) -> Numbers:
    if label == "Catchment" and not job.terrain.has_drainage:
        raise InputError(
            f"{job.terrain.name!r} is a TIN, which has no catchments. A raster can be measured "
            f"over its hills or dales, with {argument('to', 'Hill')} or {argument('to', 'Dale')}."
        )
    if label in job.terrain.schema:
        return np.asarray(job.terrain.rows(label, ["id"])["id"])
    if label not in job.earlier or job.earlier[label].record.node.geometry != "MultiPolygon":
        raise InputError(f"It is measured over {label}, which would have no polygons.")
    return np.array(job.earlier[label].record.ids, np.int64)


def _zones(job: LinkJob, label: str, ids: Numbers) -> Iterator[tuple[Numbers, Shapes]]:
    """Polygons, each with the row whose land it is part of."""
    for shapes in _land_of(job.terrain):
        yield np.zeros(len(shapes), np.int64), shapes
    if label in job.earlier:
        batches = job.earlier[label].batches(label)
    else:
        batches = job.terrain.batches(label, ["id", "wkb"])
    for batch in batches:
        yield 1 + np.searchsorted(ids, batch["id"].to_numpy()), shapes_in(batch)


def _land_of(terrain: StoredTerrain) -> Iterator[Shapes]:
    """Polygons that tile a terrain: bands of a grid's cells of land, or a TIN's hills."""
    if not terrain.has_drainage:
        yield from map(shapes_in, terrain.batches("Hill", ["wkb"]))
        return
    grid = StoredGrid(terrain)
    rows, columns = grid.shape
    height = TILE_SIZE * max(_BAND_CELLS // (TILE_SIZE * columns), 1)
    for top in range(0, rows, height):
        band = CellWindow(slice(top, min(top + height, rows)), slice(0, columns))
        yield np.array([Corners.of_mask(~grid.flags("voids", band), top).shape(grid.transform)])


def _downstream(job: LinkJob, label: str, ids: Numbers) -> Indices | None:
    """For catchments and for points on streams, the row to which each row drains, or itself."""
    if label == "Catchment":
        spans, links = job.terrain.id_ranges, job.terrain.rows("FLOWS_TO")
        reaches = spans.get("Reach", range(0))
        source, target = (links[end].to_numpy() - reaches.start for end in ("source", "target"))
    elif label in job.earlier and UPSTREAM_OF.name in job.earlier[label].record.kinds:
        batches = list(job.earlier[label].batches(UPSTREAM_OF.name))
        source, target = (
            np.concatenate([ids[:0], *(batch[end].to_numpy() for batch in batches)]) - ids[0]
            for end in ("source", "target")
        )
    else:
        return None
    parent = np.arange(1 + len(ids))
    is_among = (target >= 0) & (target < len(ids))  # catchments are in the order of their reaches
    parent[1 + source[is_among]] = 1 + target[is_among]
    return trees.as_indices(parent)
