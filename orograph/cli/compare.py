"""`orograph compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orograph.cli import options
from orograph.cli.options import DEFAULT_STORE, Format
from orograph.cli.printing import print_rows
from orograph.store import open_store


def compare(
    file: Annotated[
        Path,
        Argument(help="Your points: text or a vector file, with a kind of peak, pit or saddle."),
    ],
    interval: Annotated[float, Option(metavar="METRES", help="The map's contour interval.")],
    distance: Annotated[
        float, Option(metavar="METRES", help="How far apart two points may be and still match.")
    ],
    include_edge: Annotated[
        bool,
        Option("--include-edge", metavar="", help="Also count points on the edge of the data."),
    ] = False,
    terrain: options.TerrainOption = None,
    store: options.StoreOption = DEFAULT_STORE,
    output_format: options.FormatOption = Format.table,
) -> None:
    """Score the points that a contour map shows against your own reference points."""
    with open_store(store) as opened:
        rows = opened.compare(
            file, terrain, interval=interval, distance=distance, include_edge=include_edge
        )
    print_rows(rows, output_format)
