"""`orograph measure`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from orograph.cli.options import (
    FormatFlag,
    OverwriteFlag,
    options_of,
    path_argument,
    path_option,
)
from orograph.cli.printing import note, print_rows
from orograph.errors import InputError
from orograph.ingest import read
from orograph.system.files import check_output
from orograph.system.progress import stage


@options_of(read, headings={"crs": "Reading"})
def measure(
    file: Annotated[str, Argument(metavar="FILE", help="A point cloud, a mesh or a raster.")],
    out: Annotated[
        Path,
        path_argument(
            metavar="OUT", help="A .gpkg, a .ply or .vtu mesh, or a .png, .svg or .pdf picture."
        ),
    ],
    fields: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES",
            help="The fields whose joint rate of change is measured, such as z,intensity. "
            "The default is z.",
        ),
    ] = None,
    rescale: Annotated[
        bool, Option("--rescale", help="Make each of those fields run from 0 to 1 first.")
    ] = False,
    plot: Annotated[
        Path | None, path_option(metavar="PICTURE", help="Also draw the measures in this file.")
    ] = None,
    overwrite: OverwriteFlag = False,
    output_format: FormatFlag = "table",
    **reading: Any,
) -> None:
    """Measure the slope, curvature and roughness of a TIN."""
    from orograph.export.measures import PICTURES, SUFFIXES, summarise, write_measures
    from orograph.export.writers.suffixes import format_of
    from orograph.extract.morphometry import morphometry

    targets = {out: SUFFIXES} | ({plot: PICTURES} if plot else {})
    for path, suffixes in targets.items():
        format_of(path, suffixes)
        if path.exists() and Path(file).exists() and path.samefile(file):
            raise InputError(f"{path} is the file to be measured. Give another name to write to.")
        check_output(path, overwrite)
    with stage("Reading"):
        surface = read(file, **reading)
    with stage("Measuring"):
        names = [name.strip() for name in ",".join(fields or ["z"]).split(",") if name.strip()]
        measures = morphometry(surface, names, rescale=rescale)
    for path in targets:
        write_measures(measures, path, overwrite=overwrite)
    print_rows(summarise(measures), output_format)
    note(f"Wrote {' and '.join(map(str, targets))}.")
