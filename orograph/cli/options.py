"""The options that commands share, and those that they take from the library's functions."""

import inspect
from collections.abc import Callable, Container, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from orograph.cli.printing import Format
from orograph.errors import InputError
from orograph.system.signatures import Declared, declared

Function = Callable[..., None]

# The library opens files itself, and explains why it cannot.
path_argument = partial(Argument, readable=False)
path_option = partial(Option, readable=False)

StoreFlag = Annotated[
    str,
    Option(
        "--store",
        envvar="OROGRAPH_STORE",
        metavar="FOLDER|URI",
        help="A folder, or a Neo4j server's bolt:// URI.",
    ),
]
TerrainFlag = Annotated[
    str | None,
    Option(
        "--terrain", "-t", metavar="NAME", help="The terrain to use, if the store holds several."
    ),
]
FormatFlag = Annotated[
    Format, Option("--format", metavar="[table|json|csv]", help="How to print the rows.")
]
OverwriteFlag = Annotated[bool, Option("--overwrite", help="Replace files that exist.")]
ParameterFlags = Annotated[
    list[str] | None,
    Option(
        "--param",
        "-p",
        metavar="NAME=VALUE",
        help="A parameter, as in -p limit=3. Repeat it for several.",
    ),
]
OutputFlag = Annotated[
    Path | None,
    path_option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the rows to a .gpkg, .geojson, .parquet, .csv or .json file.",
    ),
]

# By the library's name for a type: what the command line parses, and what its help calls that.
_TYPES: dict[str, tuple[Any, str]] = {
    "bool": (bool, ""),
    "int": (int, "INTEGER"),
    "float": (float, "NUMBER"),
    "Metres": (float, "METRES"),
    "SquareMetres": (float, "M2"),
    "Cells": (int, "CELLS"),
    "Size": (str, "SIZE"),
    "Address|Client": (str, "ADDRESS"),
    "Crs": (str, "CRS"),
    "Folder": (str, "DIR"),
    "Window": (str, "W,S,E,N"),
    "Names": (list[str], "NAMES"),
    "Source": (list[str], "FILE"),
    "Vectors": (list[str], "FILE"),
}


def options_of(
    *functions: Callable[..., Any], headings: Mapping[str, str] | None = None
) -> Callable[[Function], Function]:
    """Give a command a flag for each keyword-only argument, which it takes as `**options`.

    They stand before its own keyword-only ones. `headings` names the first of each group.
    """
    options = {name: each for function in functions for name, each in declared(function).items()}
    options.pop("progress", None)  # a command always shows it

    def add(command: Function) -> Function:
        *own, _ = inspect.signature(command).parameters.values()
        flags, heading = [], None
        for name, option in options.items():
            heading = (headings or {}).get(name, heading)
            flags.append(_flag(name, option, heading))
        place = sum(each.kind is not each.KEYWORD_ONLY for each in own)
        command.__signature__ = inspect.Signature([*own[:place], *flags, *own[place:]])  # type: ignore[attr-defined]
        return command

    return add


def _flag(name: str, option: Declared, heading: str | None) -> inspect.Parameter:
    parsed, metavar = _TYPES.get("|".join(option.types), (str, "TEXT"))
    if option.choices:  # the library checks them, and explains a wrong one
        parsed, metavar = str, f"[{'|'.join(option.choices + [metavar] * len(option.types))}]"
    flag = Option(
        ... if option.default is inspect.Parameter.empty else option.default,
        "--" + name.replace("_", "-"),
        metavar=metavar,
        help=option.meaning + " Repeat it for several." * (metavar == "FILE"),
        show_default=bool(option.default),
        rich_help_panel=heading,
    )
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=flag, annotation=parsed)


def parse_parameters(pairs: list[str] | None, lists: Container[str] = ()) -> dict[str, str]:
    """The text of each `-p NAME=VALUE`, by name. The names of `lists` may come again."""
    given: dict[str, str] = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        name = name.strip().removeprefix("$")
        if not (equals and name):
            raise InputError(f"Write a parameter as -p NAME=VALUE, not {pair!r}.")
        if name in given and name not in lists:
            raise InputError(f"The parameter {name} is given twice. Give it once.")
        given[name] = f"{given[name]},{value}" if name in given else value
    return given
