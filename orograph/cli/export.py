"""`orograph export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orograph.cli.options import (
    DEFAULT_STORE,
    Format,
    FormatOption,
    OverwriteOption,
    StoreOption,
    TerrainOption,
)
from orograph.cli.printing import note, print_rows
from orograph.errors import InputError
from orograph.store import open_store


def export(
    out: Annotated[
        Path | None,
        Argument(metavar="[OUT]", help="A .gpkg, .parquet, .geojson or .graphml file."),
    ] = None,
    kinds: Annotated[
        list[str] | None,
        Option("--kinds", metavar="Peak,RIDGE", help="Only these labels and relationship types."),
    ] = None,
    neo4j_import: Annotated[
        Path | None,
        Option(metavar="DIR", help="Instead of OUT, write the files for neo4j-admin's importer."),
    ] = None,
    overwrite: OverwriteOption = False,
    terrain: TerrainOption = None,
    store: StoreOption = DEFAULT_STORE,
    output_format: FormatOption = Format.table,
) -> None:
    """Write a terrain for a GIS, a data frame or a graph tool."""
    if neo4j_import is not None:
        if out is not None or kinds:
            raise InputError("--neo4j-import writes the whole terrain. Leave out OUT and --kinds.")
        from orograph.export.neo4j_import import write_neo4j_import

        with open_store(store) as opened, opened.terrain(terrain) as stored:
            command = write_neo4j_import(stored, neo4j_import, overwrite=overwrite)
        note(f"Wrote {neo4j_import}. With Neo4j stopped, this makes a whole database from it:")
        print(command)
        return
    if out is None:
        raise InputError("Name the file to write, as in `orograph export terrain.gpkg`.")
    with open_store(store) as opened:
        counts = opened.export(out, terrain, kinds=kinds or None, overwrite=overwrite)
    print_rows([{"kind": kind, "count": count} for kind, count in counts.items()], output_format)
    note(f"Wrote {out}.")
