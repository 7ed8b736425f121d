"""The options that commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from orograph.errors import InputError
from orograph.store import DEFAULT_STORE

__all__ = ["DEFAULT_STORE"]

READING = "Reading"


class Format(StrEnum):
    """How rows are printed."""

    table = "table"
    json = "json"
    csv = "csv"


StoreOption = Annotated[
    str,
    Option(
        "--store",
        envvar="OROGRAPH_STORE",
        metavar="FOLDER|URI",
        help="A folder, or a Neo4j server's bolt:// URI.",
    ),
]
TerrainOption = Annotated[
    str | None,
    Option("--terrain", "-t", metavar="NAME", help="Needed if the store holds several."),
]
FormatOption = Annotated[Format, Option("--format", help="How to print the rows.")]
OverwriteOption = Annotated[
    bool, Option("--overwrite", metavar="", help="Replace files that exist.")
]
ReplaceOption = Annotated[
    bool, Option("--replace", metavar="", help="Replace a terrain of the same name.")
]
ParameterOption = Annotated[
    list[str] | None,
    Option("--param", "-p", metavar="NAME=VALUE", help="A parameter. Repeat it for several."),
]
OutputOption = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the rows to a .gpkg, .geojson, .parquet, .csv or .json file.",
    ),
]


def reading(flag: str, metavar: str, text: str) -> object:
    """An option that says how to read a file."""
    return Option(flag, metavar=metavar, help=text, rich_help_panel=READING)


CrsOption = Annotated[
    str | None,
    reading("--crs", "CRS", "The data's CRS, such as EPSG:4326. Nothing is reprojected."),
]
ZUnitOption = Annotated[
    str | None, reading("--z-unit", "m|ft|us-ft|km", "The unit of the data's heights.")
]
NodataOption = Annotated[
    float | None, reading("--nodata", "VALUE", "The value that marks a void, or nan for none.")
]
BandOption = Annotated[
    str | None, reading("--band", "N|NAME", "The band, from 1, or the variable with the heights.")
]
BoundsOption = Annotated[
    str | None, reading("--bounds", "W,S,E,N", "Read only this window, in the data's coordinates.")
]
ClassesOption = Annotated[
    str | None, reading("--classes", "2,9|all", "The lidar classes to use. The default is ground.")
]
MaxEdgeOption = Annotated[
    float | None, reading("--max-edge", "METRES", "Drop triangles that have a longer edge.")
]
CellSizeOption = Annotated[
    float | None, reading("--cell-size", "METRES", "Interpolate points or a mesh to a grid.")
]


def parse_parameters(pairs: list[str] | None) -> dict[str, str]:
    """The text of each `-p NAME=VALUE`, by name."""
    given: dict[str, str] = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        name = name.strip().removeprefix("$")
        if not (equals and name):
            raise InputError(f"Write a parameter as -p NAME=VALUE, not {pair!r}.")
        if name in given:
            raise InputError(f"The parameter {name} is given twice. Give it once.")
        given[name] = value
    return given
