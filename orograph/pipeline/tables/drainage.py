"""A drainage network as the tables of the graph."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.extract.drainage import elements
from orograph.extract.drainage.divides.stretches import divide_lines
from orograph.extract.drainage.elements import DrainageParts
from orograph.extract.drainage.streams.inflow import flag_inflow
from orograph.extract.drainage.streams.shapes import catchment_polygons, reach_lines
from orograph.extract.elements import Elements, Ids, columns_of
from orograph.extract.kernels import Floats
from orograph.extract.seams.gathering import Parts, all_of
from orograph.graphdb.lookups.stream_tiles import tile_shape
from orograph.graphdb.schema import KINDS
from orograph.graphdb.tables import LazyTable, Tables, arrow_schema, next_id
from orograph.pipeline.tables.stream_tiles import stream_tiles


def drainage_tables(found: DrainageParts, *, min_persistence: float) -> Tables:
    """Leave out basins no deeper than `min_persistence`.

    Drainage has the first ids of a graph, so that those of outlets are the `outlet_id` raster's.
    Its tables are made anew, so that the network does not hold them too.
    """

    def catchments() -> Tables:
        reach = found.reach_ids
        ids, shapes = reach + len(reach), catchment_polygons(found.routing, len(reach))
        nodes = _with_parts({"id": ids, "reach": reach}, shapes)
        return {"Catchment": nodes, "DRAINS_TO": links_of(ids, reach)}

    def others() -> Tables:
        tables = {"Outlet": table_of("Outlet", elements.outlets_of(found.routing))}
        tables |= _reaches(found)
        tables["StreamTile"] = _stream_tiles(found)
        basins = elements.basins_of(found.routing, min_persistence, next_id(tables))
        tables["Basin"] = table_of("Basin", basins)
        tables["SPILLS_TO"] = links_of(basins.id, basins.spills_to, **elements.spills_of(basins))
        return tables | _divides(found, next_id(tables))

    last, first = found.routing.tiling.side_by_side(catchments, others)
    return {**first, **last}


def _reaches(found: DrainageParts) -> Tables:
    columns = elements.reach_columns(found)
    links = links_of(columns["id"], columns.pop("flows_to"))
    measures, lines = reach_lines(found.routing, found.reaches)
    return {"Reach": _with_parts(columns | measures, lines), "FLOWS_TO": links}


def _divides(found: DrainageParts, first_id: int) -> Tables:
    columns = elements.divide_columns(found, first_id)
    links = links_of(columns["id"], columns.pop("rises_to"))
    columns["rejunction_length"] = pa.array(columns["rejunction_length"], from_pandas=True)
    lines = divide_lines(found.routing.tiling, len(columns["id"]))
    return {"Divide": _with_parts(columns, lines), "RISES_TO": links}


def _stream_tiles(found: DrainageParts) -> pa.Table | LazyTable:
    flag_inflow(found.routing)
    count = math.prod(tile_shape(*found.routing.tiling.frame.shape))
    tiles = stream_tiles(found.routing, first_reach=len(found.routing.outlets.cell) + 1)
    return _with_parts({"id": found.next_id + np.arange(count)}, tiles)


def _with_parts(columns: dict[str, NDArray[Any]], parts: Parts) -> pa.Table | LazyTable:
    """A table that is read by parts, unless it has only one."""
    return LazyTable(pa.table(columns), parts) if parts[1:] else pa.table(columns | all_of(parts))


def table_of(kind: str, nodes: Elements, **others: Any) -> pa.Table:
    return pa.table(columns_of(nodes, arrow_schema(KINDS[kind]).names) | others)


def links_of(source: Ids, target: Ids, **properties: Floats) -> pa.Table:
    """A target of -1 stands for no relationship."""
    return pa.table({"source": source, "target": target, **properties}).filter(target >= 0)
