"""`orograph mesh`."""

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
from orograph.cli.plot import SourceOption
from orograph.cli.printing import note, print_rows
from orograph.store import open_store


def mesh(
    out: Annotated[
        Path, Argument(help="A .gpkg (everything), .2dm (triangles) or .shp (breaklines) file.")
    ],
    spacing: Annotated[
        float, Option(metavar="METRES", help="The distance between the elements' centres.")
    ],
    tolerance: Annotated[
        float | None,
        Option(
            metavar="METRES",
            help="How far a breakline may move. By default a tenth of the spacing, or one cell.",
        ),
    ] = None,
    breaklines: Annotated[
        list[str] | None,
        Option(
            metavar="KINDS",
            help="Any of reach, divide, embankment, thalweg and ridge, or none.",
        ),
    ] = None,
    min_area: Annotated[
        float | None, Option(metavar="M2", help="Leave out reaches that drain less.")
    ] = None,
    min_dispersal_area: Annotated[
        float | None, Option(metavar="M2", help="Leave out divides that disperse less.")
    ] = None,
    source: SourceOption = None,
    overwrite: OverwriteOption = False,
    terrain: TerrainOption = None,
    store: StoreOption = DEFAULT_STORE,
    output_format: FormatOption = Format.table,
) -> None:
    """Mesh a terrain for a flood model, with element edges on its streams and divides."""
    with open_store(store) as opened:
        summary = opened.mesh(
            out,
            terrain,
            spacing=spacing,
            tolerance=tolerance,
            breaklines=breaklines or None,
            min_area=min_area,
            min_dispersal_area=min_dispersal_area,
            source=source or None,
            overwrite=overwrite,
        )
    print_rows([summary], output_format)
    note(f"Wrote {out}.")
