"""`orograph export`, `plot` and `mesh`."""

from pathlib import Path
from typing import Annotated, Any

from orograph.cli.options import (
    FormatFlag,
    StoreFlag,
    TerrainFlag,
    options_of,
    path_argument,
    path_option,
)
from orograph.cli.printing import note, print_rows
from orograph.errors import InputError
from orograph.store import DEFAULT_STORE, Store, open_store


@options_of(Store.export)
def export(
    out: Annotated[
        Path | None,
        path_argument(metavar="[OUT]", help="A .gpkg, .parquet, .geojson or .graphml file."),
    ] = None,
    *,
    neo4j_import: Annotated[
        Path | None,
        path_option(
            metavar="DIR", help="Instead of OUT, write the files for neo4j-admin's importer."
        ),
    ] = None,
    terrain: TerrainFlag = None,
    store: StoreFlag = DEFAULT_STORE,
    output_format: FormatFlag = "table",
    **given: Any,
) -> None:
    """Write a terrain for a GIS, a data frame or a graph tool."""
    if neo4j_import is not None:
        if out is not None or given["kinds"] or given["rasters"]:
            raise InputError(
                "--neo4j-import writes the whole terrain. Leave out OUT, --kinds and --rasters."
            )
        from orograph.export.graph.neo4j_import import write_neo4j_import

        with open_store(store) as opened:
            stored = opened.terrain(terrain)
            command = write_neo4j_import(stored, neo4j_import, overwrite=given["overwrite"])
        note(f"Wrote {neo4j_import}. With Neo4j stopped, this makes a whole database from it:")
        print(command)
        return
    if out is None and given["rasters"] is None:
        raise InputError("Name the file to write, as in `orograph export terrain.gpkg`.")
    with open_store(store) as opened:
        counts = opened.export(out, terrain, **given)
    if counts or output_format != "table":
        rows = [{"kind": kind, "count": count} for kind, count in counts.items()]
        print_rows(rows, output_format)
    note(f"Wrote {' and '.join(str(path) for path in (out, given['rasters']) if path)}.")


@options_of(Store.plot)
def plot(
    out: Annotated[Path, path_argument(metavar="OUT", help="A .png, .svg or .pdf file.")],
    *,
    terrain: TerrainFlag = None,
    store: StoreFlag = DEFAULT_STORE,
    **given: Any,
) -> None:
    """Draw a map of landforms over shaded relief, or a chart of the rivers."""
    with open_store(store) as opened:
        opened.plot(out, terrain, **given)
    note(f"Wrote {out}.")


@options_of(Store.mesh)
def mesh(
    out: Annotated[
        Path,
        path_argument(
            metavar="OUT", help="A .gpkg (everything), .2dm (triangles) or .shp (breaklines) file."
        ),
    ],
    *,
    terrain: TerrainFlag = None,
    store: StoreFlag = DEFAULT_STORE,
    output_format: FormatFlag = "table",
    **given: Any,
) -> None:
    """Write a flood model's mesh, with edges on streams and divides."""
    with open_store(store) as opened:
        summary = opened.mesh(out, terrain, **given)
    print_rows([summary], output_format)
    note(f"Wrote {out}.")
