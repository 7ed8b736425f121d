"""`orograph explore`."""

from contextlib import closing, suppress
from typing import Annotated, Any

from typer import Option

from orograph.cli.options import (
    StoreFlag,
    TerrainFlag,
    options_of,
)
from orograph.cli.printing import note
from orograph.store import DEFAULT_STORE, Store, open_store


@options_of(Store.explore)
def explore(
    *,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    terrain: TerrainFlag = None,
    store: StoreFlag = DEFAULT_STORE,
    **given: Any,
) -> None:
    """Open the store as a live map in the browser."""
    with (
        open_store(store) as opened,
        closing(opened.explore(terrain, **given)) as explorer,
        suppress(KeyboardInterrupt),
    ):
        print(explorer.url, flush=True)
        note("The map is at that address, for this machine only. Press Ctrl-C to stop.")
        if not no_browser:
            explorer.open_browser()
        explorer.wait()
