"""`orograph plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orograph.cli.options import DEFAULT_STORE, OverwriteOption, StoreOption, TerrainOption
from orograph.cli.printing import note
from orograph.store import open_store

SourceOption = Annotated[
    list[Path] | None,
    Option(
        "--source", metavar="FILE", help="The ingested file, if it has moved. Repeat for tiles."
    ),
]


def plot(
    out: Annotated[Path, Argument(help="A .png, .svg or .pdf file.")],
    layer: Annotated[
        str | None,
        Option(
            metavar="NAME", help="What to map: network (the default), hills, dales or drainage."
        ),
    ] = None,
    horton: Annotated[
        bool, Option("--horton", metavar="", help="Chart Horton's laws instead.")
    ] = False,
    bounds: Annotated[
        str | None, Option(metavar="W,S,E,N", help="The window, in the terrain's coordinates.")
    ] = None,
    width: Annotated[int, Option(metavar="PIXELS", help="A wider picture shows more.")] = 1600,
    detail: Annotated[
        float, Option(metavar="FACTOR", help="Show more or fewer landforms; inf shows all.")
    ] = 1.0,
    source: SourceOption = None,
    overwrite: OverwriteOption = False,
    terrain: TerrainOption = None,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Draw the surface network, hills, dales or drainage over a hillshade."""
    with open_store(store) as opened:
        opened.plot(
            out,
            terrain,
            layer=layer,
            horton=horton,
            bounds=bounds,
            width=width,
            detail=detail,
            source=source or None,
            overwrite=overwrite,
        )
    note(f"Wrote {out}.")
