"""A drainage network as the tables of the graph."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.extract import trees
from orograph.extract.drainage import DrainageNetwork
from orograph.extract.drainage.basins import depressions
from orograph.extract.drainage.geometry import catchment_polygons, line_lengths, reach_lines
from orograph.extract.kernels import Flags, Floats, Offsets, together
from orograph.extract.wkb import lines_wkb, polygons_wkb
from orograph.graphdb.stream_tiles import STREAM_CELL, pack_tiles
from orograph.graphdb.tables import Tables, next_id


def drainage_tables(drainage: DrainageNetwork, *, min_persistence: float, first_id: int) -> Tables:
    """Number the nodes from `first_id`, and leave out basins no deeper than `min_persistence`.

    Outlets come first, so that with a `first_id` of 1 their ids are the `outlet_id` raster's.
    """
    outlet_ids = first_id + np.arange(len(drainage.outlets.cell))
    reach_ids = outlet_ids[-1] + 1 + np.arange(len(drainage.reaches.parent))
    catchment_ids = reach_ids + len(reach_ids)

    def all_but_catchments() -> Tables:
        below_edge = drainage.flow.below(np.flatnonzero(drainage.on_edge))
        after_catchments = int(outlet_ids[-1]) + 1 + 2 * len(reach_ids)
        tables = _outlets(drainage, outlet_ids)
        tables |= _reaches(drainage, reach_ids, outlet_ids, below_edge)
        tables |= _stream_tiles(drainage, reach_ids, below_edge, after_catchments)
        tables |= _basins(drainage, min_persistence, outlet_ids, next_id(tables))
        return tables | _divides(drainage, next_id(tables))

    catchments, others = together(
        lambda: _catchments(drainage, catchment_ids, reach_ids), all_but_catchments
    )
    return {**others, **catchments}


def _position(points: Floats) -> dict[str, Floats]:
    return dict(zip("xyz", points.T, strict=True))


def _links(source: NDArray[Any], target: NDArray[Any], **properties: Floats) -> pa.Table:
    return pa.table({"source": source, "target": target, **properties})


def _outlets(drainage: DrainageNetwork, ids: Offsets) -> Tables:
    outlets = drainage.outlets
    volume = np.bincount(outlets.of_basin[1:], drainage.basin_totals.volume[1:], len(ids))
    columns = {
        "id": ids,
        **_position(drainage.flow.cells.locate(outlets.cell)),
        "area": drainage.accumulated_area[outlets.cell],
        "fill_volume": volume,
    }
    return {"Outlet": pa.table(columns)}


def _reaches(
    drainage: DrainageNetwork, ids: Offsets, outlet_ids: Offsets, below_edge: Flags
) -> Tables:
    reaches = drainage.reaches
    points, offsets = reach_lines(drainage.flow, reaches)
    outlet = outlet_ids[drainage.outlets.of_basin[drainage.basins.label[reaches.last_cell]]]
    columns = {
        "id": ids,
        "area": reaches.area,
        "local_area": reaches.local_area,
        "length": line_lengths(drainage.flow.cells, points, offsets),
        "fill_volume": reaches.fill_volume,
        "strahler": reaches.strahler.astype(np.int64),
        "horton": reaches.horton.astype(np.int64),
        "shreve": reaches.shreve.astype(np.int64),
        "touches_edge": below_edge[reaches.last_cell],
        "outlet": outlet,
        "last_upstream": ids[reaches.last_upstream],
        "wkb": lines_wkb(points, offsets),
    }
    below = ids[reaches.parent]
    return {
        "Reach": pa.table(columns),
        "FLOWS_TO": _links(ids, np.where(below == ids, outlet, below)),
    }


def _catchments(drainage: DrainageNetwork, ids: Offsets, reach_ids: Offsets) -> Tables:
    polygons = catchment_polygons(drainage.flow.cells, drainage.reaches)
    columns = {
        "id": ids,
        "reach": reach_ids,
        "area": polygons.areas(drainage.grid.ground),
        "wkb": polygons_wkb(polygons),
    }
    return {"Catchment": pa.table(columns), "DRAINS_TO": _links(ids, reach_ids)}


def _stream_tiles(
    drainage: DrainageNetwork, reach_ids: Offsets, below_edge: Flags, first_id: int
) -> Tables:
    cells = drainage.flow.cells
    stream = drainage.reaches.cells.points
    stream = stream[cells.has_data[stream]]
    records = np.empty(len(stream), dtype=STREAM_CELL)
    records["row"], records["column"] = cells.rows_and_columns(stream)
    records["reach"] = reach_ids[drainage.reaches.catchment[stream] - 1]
    records["area"] = drainage.accumulated_area[stream]
    records["touches_edge"] = below_edge[stream]
    columns = pack_tiles(~cells.unpad(cells.has_data), records)
    return {"StreamTile": pa.table({"id": first_id + np.arange(len(columns["voids"])), **columns})}


def _basins(
    drainage: DrainageNetwork, min_depth: float, outlet_ids: Offsets, first_id: int
) -> Tables:
    """Basins are numbered depth first, so that each spills to a lower id."""
    cells, basins, totals = drainage.flow.cells, drainage.basins, drainage.basin_totals
    depth = basins.level - cells.z[basins.bottom]
    is_kept = depth > min_depth
    kept = np.flatnonzero(is_kept)
    kept = kept[np.argsort(trees.depth_first(basins.parent)[0][kept])]
    ids = np.zeros(len(depth), dtype=np.int64)
    ids[kept] = first_id + np.arange(len(kept))
    outlet = outlet_ids[drainage.outlets.of_basin[kept]]
    deepest = depressions(cells, basins)
    columns = {
        "id": ids[kept],
        **_position(cells.locate(cells.with_data(basins.bottom[kept]))),
        "area": totals.area[kept],
        "spill_z": basins.level[kept],
        "depth": depth[kept],
        "volume": totals.volume[kept],
        "depression": ids[deepest[kept]],
        "depression_area": np.bincount(deepest, totals.flooded_area)[deepest[kept]],
        "depression_volume": np.bincount(deepest, totals.volume)[deepest[kept]],
        "outlet": outlet,
    }
    below = trees.nearest_marked(basins.parent, is_kept)[basins.parent[kept]]
    target = np.where(is_kept[below] & (below != kept), ids[below], outlet)
    saddle = _position(cells.locate(basins.saddle[kept]))
    return {"Basin": pa.table(columns), "SPILLS_TO": _links(ids[kept], target, **saddle)}


def _divides(drainage: DrainageNetwork, first_id: int) -> Tables:
    divides = drainage.divides
    ids = first_id + np.arange(len(divides.parent))
    columns = {
        "id": ids,
        "dispersal_area": divides.dispersal_area,
        "rejunction_length": pa.array(divides.rejunction_length, from_pandas=True),
        "length": line_lengths(drainage.flow.cells, divides.points, divides.offsets),
        "wkb": lines_wkb(divides.points, divides.offsets),
    }
    above = ids[divides.parent]
    return {"Divide": pa.table(columns), "RISES_TO": _links(ids[above != ids], above[above != ids])}
