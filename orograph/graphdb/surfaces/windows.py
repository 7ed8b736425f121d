"""A grid is compressed a window at a time. The windows are the same however it was tiled."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from orograph.graphdb.surfaces.tiles import TILE_SIZE
from orograph.system.threads import on_threads

if TYPE_CHECKING:
    from orograph.surface.tiles import Tiling

Result = TypeVar("Result")

# So a window gives one tile of the overview of every eighth cell.
WINDOW_SIZE = 8 * TILE_SIZE


class CellSpan(NamedTuple):
    rows: range
    columns: range

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)


def windows_of(shape: Sequence[int]) -> list[CellSpan]:
    """Row by row."""
    down, across = (
        [range(side)[start : start + WINDOW_SIZE] for start in range(0, side, WINDOW_SIZE)]
        for side in shape
    )
    return [CellSpan(*both) for both in product(down, across)]


def on_windows(tiling: "Tiling", function: Callable[..., Result], **shared: Any) -> list[Result]:
    """Call a module's `function(tiling, window, **shared)` for each window, as a task."""
    tasks = [partial(function, tiling, part, **shared) for part in windows_of(tiling.frame.shape)]
    if len(tiling) > 1:
        return tiling.run("Compressing the surface", tasks)
    return on_threads(tasks, 2)


def keep_chunks(
    tiling: "Tiling", window: CellSpan, name: str, chunks: list[bytes], step: int
) -> None:
    """Keep a window's chunks by rows of tiles, which is the order that they are stored in."""
    across = _tiles_in(window.columns, step)
    for row in range(len(chunks) // across):
        tiling.keep(tiling.tile(0), _record(name, window, row), chunks[row * across :][:across])


def kept_chunks(tiling: "Tiling", name: str, step: int) -> Iterator[bytes]:
    """All the chunks that were kept under a name, row by row across the grid."""
    windows = windows_of(tiling.frame.shape)
    for rows in dict.fromkeys(window.rows for window in windows):
        band = [window for window in windows if window.rows == rows]
        for row, window in product(range(_tiles_in(rows, step)), band):
            yield from tiling.fetch(tiling.tile(0), _record(name, window, row))


def _tiles_in(cells: range, step: int) -> int:
    return -(-len(cells) // (step * TILE_SIZE))


def _record(name: str, window: CellSpan, row: int) -> str:
    return f"chunks of {name} {window.rows.start} {window.columns.start} {row}"
