"""`orograph ingest`."""

from typing import Annotated

from typer import Argument, Option

from orograph.cli import options
from orograph.cli.options import DEFAULT_STORE, Format
from orograph.cli.printing import note, print_rows
from orograph.store import open_store


def _landforms(flag: str, text: str, metavar: str | None = None) -> object:
    return Option(flag, metavar=metavar, help=text, rich_help_panel="Surface network")


def _drainage(flag: str, text: str, metavar: str = "M2") -> object:
    return Option(flag, metavar=metavar, help=text, rich_help_panel="Drainage")


def ingest(
    files: Annotated[
        list[str], Argument(metavar="FILE", help="A raster, a point cloud, a mesh, or tiles.")
    ],
    name: Annotated[
        str | None,
        Option("--name", metavar="NAME", help="The terrain's name. The default is the file's."),
    ] = None,
    replace: options.ReplaceOption = False,
    method: Annotated[
        str | None,
        _landforms("--method", "triangulated (for grids), bilinear, or forman (for TINs).", "NAME"),
    ] = None,
    min_persistence: Annotated[
        float,
        _landforms("--min-persistence", "Cancel peaks and pits of this height or less.", "METRES"),
    ] = 0.0,
    cells: Annotated[bool, _landforms("--cells", "Store the Morse-Smale cells too.", "")] = False,
    min_area: Annotated[
        float | None,
        _drainage("--min-area", "The area at which a stream begins. The default is 1,000 cells."),
    ] = None,
    holes: Annotated[
        str | None,
        _drainage(
            "--holes", "An enclosed void is a depression (the default) or an outlet.", "KIND"
        ),
    ] = None,
    min_basin_area: Annotated[
        float | None,
        _drainage("--min-basin-area", "Keep the divides round closed basins of this area."),
    ] = None,
    min_dispersal_area: Annotated[
        float | None,
        _drainage("--min-dispersal-area", "Keep the divides of this dispersal area."),
    ] = None,
    rasters: Annotated[
        str | None, _drainage("--rasters", "Write the drainage rasters here, as GeoTIFFs.", "DIR")
    ] = None,
    overwrite: Annotated[bool, _drainage("--overwrite", "Replace rasters that exist.", "")] = False,
    crs: options.CrsOption = None,
    z_unit: options.ZUnitOption = None,
    nodata: options.NodataOption = None,
    band: options.BandOption = None,
    bounds: options.BoundsOption = None,
    classes: options.ClassesOption = None,
    max_edge: options.MaxEdgeOption = None,
    cell_size: options.CellSizeOption = None,
    store: options.StoreOption = DEFAULT_STORE,
    output_format: options.FormatOption = Format.table,
) -> None:
    """Turn an elevation model into a graph, check it and store it."""
    from orograph.ingest.units import METRES_ASSUMED

    with open_store(store) as opened:
        name = opened.ingest(
            files[0] if len(files) == 1 else files,
            name,
            replace=replace,
            method=method,
            min_persistence=min_persistence,
            cells=cells,
            min_area=min_area,
            holes=holes,
            min_basin_area=min_basin_area,
            min_dispersal_area=min_dispersal_area,
            rasters=rasters,
            overwrite=overwrite,
            crs=crs,
            z_unit=z_unit,
            nodata=nodata,
            band=band,
            bounds=bounds,
            classes=classes,
            max_edge=max_edge,
            cell_size=cell_size,
        )
        with opened.terrain(name) as stored:
            # It is true of nearly every file, so `read` records it without a warning.
            if METRES_ASSUMED in (stored.properties["assumptions"] or ""):
                note(METRES_ASSUMED)
        note(f"Stored {name!r} in {opened.location}. Every check passed.")
        (summary,) = opened.query("summary", name).to_pylist()
    print_rows([{"name": name} | summary], output_format)
