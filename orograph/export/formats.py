"""A whole terrain in one file."""

from collections.abc import Iterable, Iterator
from itertools import chain

import pyarrow as pa

from orograph.export.geojson import write_geojson
from orograph.export.geoparquet import write_geoparquet
from orograph.export.graphs import write_graphml
from orograph.export.kinds import chosen_kinds, stored_layer
from orograph.export.layer import Layer
from orograph.export.suffixes import format_of
from orograph.files import PathLike, safe_output
from orograph.graphdb.terrain import StoredTerrain
from orograph.progress import stage
from orograph.surface.ground import as_crs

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
    """
    suffix = format_of(path, SUFFIXES)
    chosen = chosen_kinds(kinds, with_ends=suffix == ".graphml")
    properties = terrain.properties
    crs = as_crs(properties["crs"])
    counts: dict[str, int] = {}

    def layers() -> Iterator[Layer]:
        for kind in chosen:
            layer = stored_layer(terrain, kind)
            if layer.table.num_rows or kinds is not None:
                counts[kind.name] = layer.table.num_rows
                yield layer
            advance(1)

    with safe_output(path, overwrite) as file, stage("Exporting", len(chosen)) as advance:
        if suffix == ".gpkg":
            from orograph.export.ogr import write_geopackage

            write_geopackage(file, chain(layers(), [_about(properties)]), crs)
        elif suffix == ".parquet":
            write_geoparquet(file, map(_with_kind, layers()), crs, properties)
        elif suffix == ".geojson":
            write_geojson(file, map(_with_kind, layers()), crs, properties)
        else:
            write_graphml(file, chosen, layers(), properties)
    return counts


def _with_kind(layer: Layer) -> Layer:
    names = pa.repeat(layer.name, layer.table.num_rows)
    return layer._replace(table=layer.table.add_column(0, "kind", names))


def _about(properties: dict[str, object]) -> Layer:
    known = {name: [value] for name, value in properties.items() if value is not None}
    return Layer("Terrain", pa.table(known), description="What the terrain was made from, and how")
