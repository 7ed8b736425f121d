"""The drainage's part of an ingest."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from orograph.extract.drainage.flow.areas import AREA
from orograph.extract.drainage.network import extract_drainage
from orograph.extract.drainage.rasters import derive, stored_names
from orograph.extract.drainage.routing import BELOW_EDGE
from orograph.extract.drainage.streams.inflow import BELOW_INFLOW
from orograph.extract.network.elements import Peaks
from orograph.graphdb.tables import Tables
from orograph.ingest.tiled import TiledGrid
from orograph.pipeline.tables.drainage import drainage_tables
from orograph.pipeline.tables.links import link_tables
from orograph.pipeline.tables.nested import find_trees
from orograph.system.memory import return_free_memory
from orograph.system.progress import stage
from orograph.system.signatures import taken_by
from orograph.types import Vectors


class Drainage(NamedTuple):
    """What is left of it when its tables are made."""

    tables: Tables
    properties: dict[str, Any]  # of the Terrain
    rasters: dict[str, str]  # those to be stored, and their names in the tiling
    links: Callable[[Tables], Tables]  # to the surface network, from the tables of both
    nested: Callable[[Tables], Tables]  # the depressions and the mounts, from all other tables


def drain(grid: TiledGrid, peaks: Peaks, options: Mapping[str, Any]) -> Drainage:
    """Extract the drainage, with those of `Store.ingest`'s options that were given."""
    chosen = taken_by(extract_drainage, options)
    found = extract_drainage(grid.tiling, **chosen)
    return_free_memory(grid.land_cells)
    least = options.get("min_persistence", 0.0)
    tables = drainage_tables(found, min_persistence=least)
    properties = {"holes": "depression"} | chosen | {"min_area": found.min_area}
    properties |= {name: files_of(chosen.get(name)) for name in ("channels", "sinks")}
    properties["assumptions"] = "\n".join((*grid.assumptions, *found.assumptions)) or None
    rasters = {name: name for name in stored_names(found.routing)}
    for name in rasters:
        derive(found.routing, name, found.min_area)
    grid.tiling.discard(AREA, BELOW_EDGE, BELOW_INFLOW)
    return_free_memory(grid.land_cells)
    with stage("Nesting depressions and mounts"):
        nested = find_trees(found.routing, tables, peaks, least)
    found.routing.release()
    links = partial(link_tables, grid=grid.tiling, destinations=found.destinations)
    return Drainage(tables, properties, rasters, links, nested)


def files_of(vectors: Vectors | None) -> str | None:
    """As a Terrain records them."""
    if vectors is None:
        return None
    from orograph.ingest.vectors import describe_vectors

    return describe_vectors(vectors)
