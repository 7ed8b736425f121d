"""`orograph list`, `drop`, `check` and `push`."""

from typing import Annotated

from typer import Argument, Exit, Option

from orograph.cli.options import (
    DEFAULT_STORE,
    Format,
    FormatOption,
    ReplaceOption,
    StoreOption,
    TerrainOption,
)
from orograph.cli.printing import note, print_rows
from orograph.store import open_store


def list_terrains(
    store: StoreOption = DEFAULT_STORE, output_format: FormatOption = Format.table
) -> None:
    """List the terrains in a store."""
    with open_store(store) as opened:
        rows = opened.list()
    if not rows:
        note(f"{opened.location} holds no terrain. Try `orograph ingest FILE` or `orograph demo`.")
    if rows or output_format != Format.table:
        print_rows(rows, output_format)


def drop(
    name: Annotated[str, Argument(help="The terrain to delete.")],
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Delete a terrain from a store."""
    with open_store(store) as opened:
        opened.drop(name)
    note(f"Dropped {name!r} from {opened.location}.")


def check(
    geometry: Annotated[
        bool,
        Option(
            "--geometry",
            metavar="",
            help="Also test that no ridge crosses a thalweg, and each shape.",
        ),
    ] = False,
    terrain: TerrainOption = None,
    store: StoreOption = DEFAULT_STORE,
    output_format: FormatOption = Format.table,
) -> None:
    """Check that a stored terrain is consistent. The exit status is 1 if it is not."""
    with open_store(store) as opened:
        rows = opened.check(terrain, geometry=geometry)
    print_rows(rows, output_format)
    if failed := [row["check"] for row in rows.to_pylist() if not row["passed"]]:
        note(f"Failed: {', '.join(failed)}. Ingest the terrain again with --replace.")
        raise Exit(1)


def push(
    to: Annotated[str, Option("--to", metavar="FOLDER|URI", help="The store to copy to.")],
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The name there, if another.")
    ] = None,
    replace: ReplaceOption = False,
    terrain: TerrainOption = None,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Copy a stored terrain to another store, with no new extraction."""
    with open_store(store) as opened:
        name = opened.push(to, terrain, name=name, replace=replace)
    note(f"Stored {name!r} in {to}. Every check passed.")
