"""`orograph measure`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from orograph.cli import options
from orograph.cli.options import Format
from orograph.cli.printing import note, print_rows
from orograph.errors import InputError
from orograph.files import check_output
from orograph.progress import stage


def measure(
    file: Annotated[str, Argument(help="A point cloud, a mesh or a raster.")],
    out: Annotated[
        Path, Argument(help="A .gpkg, a .ply or .vtu mesh, or a .png, .svg or .pdf picture.")
    ],
    fields: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES",
            help="The fields of the multifield measure, such as z,intensity. By default z.",
        ),
    ] = None,
    rescale: Annotated[
        bool,
        Option("--rescale", metavar="", help="Make each of those fields run from 0 to 1 first."),
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="PICTURE", help="Also draw the measures in this file.")
    ] = None,
    overwrite: options.OverwriteOption = False,
    crs: options.CrsOption = None,
    z_unit: options.ZUnitOption = None,
    nodata: options.NodataOption = None,
    band: options.BandOption = None,
    bounds: options.BoundsOption = None,
    classes: options.ClassesOption = None,
    max_edge: options.MaxEdgeOption = None,
    output_format: options.FormatOption = Format.table,
) -> None:
    """Measure the slope, curvature, roughness and multifield measure of a TIN."""
    from orograph.export.measures import PICTURES, SUFFIXES, summarise, write_measures
    from orograph.export.suffixes import format_of
    from orograph.extract.morphometry import morphometry
    from orograph.ingest import read

    targets = {out: SUFFIXES} | ({plot: PICTURES} if plot else {})
    for path, suffixes in targets.items():
        format_of(path, suffixes)
        if path.exists() and Path(file).exists() and path.samefile(file):
            raise InputError(f"{path} is the file to be measured. Give another name to write to.")
        check_output(path, overwrite)
    with stage("Reading"):
        surface = read(
            file,
            crs=crs,
            z_unit=z_unit,
            nodata=nodata,
            band=band,
            bounds=bounds,
            classes=classes,
            max_edge=max_edge,
        )
    with stage("Measuring"):
        names = [name.strip() for name in ",".join(fields or ["z"]).split(",") if name.strip()]
        measures = morphometry(surface, names, rescale=rescale)
    for path in targets:
        write_measures(measures, path, overwrite=overwrite)
    print_rows(summarise(measures), output_format)
    note(f"Wrote {' and '.join(map(str, targets))}.")
