"""`orograph attach` and `detach`."""

from typing import Annotated, Any

from typer import Argument, Option

from orograph import export
from orograph.cli.options import (
    FormatFlag,
    OutputFlag,
    OverwriteFlag,
    StoreFlag,
    TerrainFlag,
    options_of,
)
from orograph.cli.printing import note, print_rows
from orograph.store import DEFAULT_STORE, Store, open_store

_HEADINGS = {"max_distance": "Points", "change": "Another survey", "crs": "Reading", "replace": ""}
_SHOWN_ROWS = 20


@options_of(Store.attach, headings=_HEADINGS)
def attach(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Points, lines, polygons, a raster, or a raster's tiles."),
    ],
    label: Annotated[
        str, Option("--as", metavar="LABEL", help="The label of the new nodes, such as Gauge.")
    ],
    *,
    output: OutputFlag = None,
    overwrite: OverwriteFlag = False,
    terrain: TerrainFlag = None,
    store: StoreFlag = DEFAULT_STORE,
    output_format: FormatFlag = "table",
    **given: Any,
) -> None:
    """Add your own data to a terrain's graph, linked to its landforms."""
    if output is not None:
        export.check_rows_output(output, overwrite)
    with open_store(store) as opened:
        rows = opened.attach(files[0] if len(files) == 1 else files, label, terrain, **given)
        stored = opened.terrain(terrain)
    record = stored.attachments.get(label)  # unless another process has just detached it
    counts = [f"{count:,} {kind}" for kind, count in (record.counts if record else {}).items()]
    note(f"Attached to {stored.name!r}: {', '.join(counts)}.")
    if given["change"] and (median := rows["median"][0].as_py()) is not None:
        note(f"The median difference is {median:+.3g} m.")
    if output is not None:
        export.write_rows(rows, output, crs=stored.properties["crs"], overwrite=overwrite)
        note(f"Wrote {output}.")
        return
    if record and record.node.geometry == "Point":
        rows = rows.drop_columns("wkb")
    print_rows(rows[:_SHOWN_ROWS] if output_format == "table" else rows, output_format)
    if output_format == "table" and len(rows) > _SHOWN_ROWS:
        note(f"These are the first {_SHOWN_ROWS} of {len(rows):,} rows.")


def detach(
    label: Annotated[str, Argument(metavar="LABEL", help="The attachment to delete.")],
    terrain: TerrainFlag = None,
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Delete an attachment from a terrain."""
    with open_store(store) as opened:
        opened.detach(label, terrain)
    note(f"Detached {label}.")


def tell_of_relinking(store: Store, name: str) -> None:
    """Say how each attachment fared in a replace, unless a warning has."""
    for record in store.terrain(name).attachments.values():
        if words := record.recipe.get("report"):
            note(words)
