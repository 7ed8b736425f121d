"""`orograph list`, `drop`, `check` and `push`."""

from typing import Annotated, Any

from typer import Argument, Option

from orograph.cli.options import (
    FormatFlag,
    StoreFlag,
    TerrainFlag,
    options_of,
)
from orograph.cli.printing import note, print_rows
from orograph.store import DEFAULT_STORE, Store, open_store


def list_(store: StoreFlag = DEFAULT_STORE, output_format: FormatFlag = "table") -> None:
    """List the terrains in a store."""
    with open_store(store) as opened:
        rows = opened.list()
    if not rows:
        note(f"{opened.location} holds no terrain. Try `orograph ingest FILE` or `orograph demo`.")
    if output_format == "json":
        print_rows(rows, output_format)
    elif rows or output_format == "csv":
        print_rows([{**r, "attachments": ", ".join(r["attachments"])} for r in rows], output_format)


def drop(
    name: Annotated[str, Argument(metavar="NAME", help="The terrain to delete.")],
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Delete a terrain from a store."""
    with open_store(store) as opened:
        opened.drop(name)
    note(f"Dropped {name!r} from {opened.location}.")


@options_of(Store.check)
def check(
    *,
    terrain: TerrainFlag = None,
    store: StoreFlag = DEFAULT_STORE,
    output_format: FormatFlag = "table",
    **given: Any,
) -> None:
    """Check that a stored terrain is consistent.

    The exit status is 1 if it is not.
    """
    with open_store(store) as opened:
        rows = opened.check(terrain, **given)
    print_rows(rows, output_format)
    if failed := [row["check"] for row in rows.to_pylist() if not row["passed"]]:
        # A replace also links each attachment again.
        note(f"Failed: {', '.join(failed)}. Ingest the terrain again with --replace.")
        raise SystemExit(1)


@options_of(Store.push)
def push(
    to: Annotated[str, Option(metavar="FOLDER|URI", help="The store to copy to.")],
    *,
    terrain: TerrainFlag = None,
    store: StoreFlag = DEFAULT_STORE,
    **given: Any,
) -> None:
    """Copy a stored terrain to another store, with no new extraction."""
    with open_store(store) as opened:
        name = opened.push(to, terrain, **given)
    note(f"Stored {name!r} in {to}. Every check passed.")
