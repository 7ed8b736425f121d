"""`orograph ingest`."""

from typing import Annotated, Any

from typer import Argument, Option

from orograph.cli.attachments import tell_of_relinking
from orograph.cli.options import (
    FormatFlag,
    StoreFlag,
    options_of,
)
from orograph.cli.printing import note, print_rows
from orograph.ingest import read
from orograph.store import DEFAULT_STORE, Store, open_store

_HEADINGS = {
    "method": "Surface network",
    "min_area": "Drainage",
    "crs": "Reading",
    "memory": "Large grids",
}


@options_of(Store.ingest, read, headings=_HEADINGS)
def ingest(
    files: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help="A raster, a point cloud, a mesh, or tiles. The demo's data is sample:jacksboro.",
        ),
    ],
    name: Annotated[
        str | None,
        Option("--name", metavar="NAME", help="The terrain's name. The default is the file's."),
    ] = None,
    *,
    store: StoreFlag = DEFAULT_STORE,
    output_format: FormatFlag = "table",
    **given: Any,
) -> None:
    """Turn an elevation model into a graph, check it and store it."""
    from orograph.ingest.values.units import METRES_ASSUMED

    with open_store(store) as opened:
        name = opened.ingest(files, name, **given)
        # It is true of nearly every file, so `read` records it without a warning.
        if METRES_ASSUMED in (opened.terrain(name).properties["assumptions"] or ""):
            note(f"{METRES_ASSUMED} Give --z-unit if they are not.")
        note(f"Stored {name!r} in {opened.location}. Every check passed.")
        tell_of_relinking(opened, name)
        (summary,) = opened.query("summary", name).to_pylist()
    print_rows([{"name": name} | summary], output_format)
