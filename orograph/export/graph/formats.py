"""A whole terrain in one file."""

from collections.abc import Iterable, Iterator
from itertools import chain

import pyarrow as pa

from orograph.export.graph.graphs import write_graphml
from orograph.export.graph.kinds import (
    chosen_kinds,
    described,
    layer_of,
    mixed_names,
    rows_of,
    with_kind,
)
from orograph.export.writers.geojson import write_geojson
from orograph.export.writers.geoparquet import write_geoparquet
from orograph.export.writers.layer import Layer
from orograph.export.writers.suffixes import format_of
from orograph.graphdb.terrain import StoredTerrain
from orograph.surface.ground import as_crs
from orograph.system.files import PathLike, safe_output
from orograph.system.progress import stage

SUFFIXES = (".gpkg", ".parquet", ".geojson", ".graphml")


def export(
    terrain: StoredTerrain,
    path: PathLike,
    *,
    kinds: str | Iterable[str] | None = None,
    overwrite: bool = False,
) -> dict[str, int]:
    """Write a terrain in the format of the path's suffix, and return the count of each kind.

    `kinds` names labels and relationship types. By default, all that the terrain has are written.
    Rows are read and written a part at a time, so memory does not grow with the terrain.
    """
    suffix = format_of(path, SUFFIXES)
    chosen = chosen_kinds(terrain.kinds, kinds, with_ends=suffix == ".graphml")
    properties = described(terrain)
    crs = as_crs(properties["crs"])
    counts = {kind.name: terrain.count(kind.name) for kind in chosen}
    counts = {name: count for name, count in counts.items() if count or kinds is not None}
    written = [kind for kind in chosen if kind.name in counts]

    names = mixed_names(terrain.kinds)

    def mixed(layer: Layer) -> Layer:
        return layer._replace(table=with_kind(layer.name, layer.table, names))

    def layers() -> Iterator[Layer]:
        for kind in written:
            if not counts[kind.name]:
                yield layer_of(kind)
            for rows in rows_of(terrain, kind.name):
                yield layer_of(kind, rows)
                advance(len(rows))

    with safe_output(path, overwrite) as file, stage("Exporting", sum(counts.values())) as advance:
        if suffix == ".gpkg":
            from orograph.export.writers.ogr import write_geopackage

            write_geopackage(file, chain(layers(), [_about(properties)]), crs)
        elif suffix == ".parquet":
            blanks = [mixed(layer_of(kind)) for kind in written]
            write_geoparquet(file, blanks, map(mixed, layers()), crs, properties)
        elif suffix == ".geojson":
            write_geojson(file, map(mixed, layers()), crs, properties)
        else:
            write_graphml(file, chosen, names, map(mixed, layers()), properties)
    return counts


def _about(properties: dict[str, object]) -> Layer:
    known = {name: [value] for name, value in properties.items() if value is not None}
    return Layer("Terrain", pa.table(known), description="What the terrain was made from, and how")
