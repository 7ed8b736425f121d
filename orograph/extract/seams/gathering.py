"""Shapes that cross seams. Each tile keeps its vertices, and a task draws a batch of shapes."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from orograph.extract.arrays.paths import offsets_of
from orograph.extract.kernels import Flags, Indices, Offsets
from orograph.surface.frame import GridFrame
from orograph.surface.tiles import Tile, Tiling

# Each reads the columns of the next so many shapes.
Parts = list[Callable[[], pa.Table]]

# Records with a field `owners`: a row of the shapes that the vertex belongs to, with -1 for none.
Vertices = NDArray[np.void]

_BATCH_VERTICES = 1 << 19


def gather(
    tiling: Tiling,
    name: str,
    count: int,
    find: Callable[[Tiling, Tile], Vertices],
    draw: Callable[[GridFrame, Vertices, range], pa.Table],
    may_end: Flags | None = None,
) -> Parts:
    """Draw `count` shapes in batches, which are the same for any tiling. There is at least one.

    If `may_end` is given, a batch ends only with a shape that it flags.
    """
    title = f"Drawing {name}"
    shares = tiling.map(title, _keep_vertices, name=name, find=find)
    sizes = np.zeros(count, np.int64)
    for owners, size in shares:
        sizes[owners] += size
    starts = np.arange(count) if may_end is None else np.flatnonzero(np.roll(may_end, 1))
    cuts = starts[1:][np.diff(offsets_of(sizes)[starts] // _BATCH_VERTICES) > 0]
    spans = [range(*ends) for ends in pairwise([0, *cuts.tolist(), count])]
    holders: list[list[int]] = [[] for _ in spans]
    for tile, (owners, _) in enumerate(shares):
        for batch in np.unique(np.searchsorted(cuts, owners, "right")):
            holders[batch].append(tile)
    batches = zip(spans, holders, strict=True)
    kept = tiling.run(title, [partial(_draw, tiling, name, draw, *batch) for batch in batches])
    tiling.discard(f"vertices of {name}")
    return parts_of(tiling, kept)


def parts_of(tiling: Tiling, records: list[str]) -> Parts:
    """Readers of some tables that tasks kept. They do not keep a lone tile's rasters in memory."""
    parts: Parts = [partial(tiling.fetch, tiling.tile(0), record) for record in records]
    return parts if len(tiling) > 1 else [part().slice for part in parts]


def all_of(parts: Parts) -> dict[str, pa.Array]:
    """The columns of every batch, in memory."""
    table = pa.concat_tables(part() for part in parts)
    return {name: table[name].combine_chunks() for name in table.column_names}


def is_among(owners: NDArray[Any], span: range) -> Flags:
    return (owners >= span.start) & (owners < span.stop)


def _keep_vertices(
    tiling: Tiling, tile: Tile, name: str, find: Callable[[Tiling, Tile], Vertices]
) -> tuple[Indices, Offsets]:
    """The shapes that have vertices in a tile, and how often each is named there."""
    vertices = find(tiling, tile)
    tiling.keep(tile, f"vertices of {name}", vertices)
    sizes = np.bincount(vertices["owners"].ravel() + 1)[1:]
    owners = np.flatnonzero(sizes)
    return owners.astype(np.int32), sizes[owners]


def _draw(
    tiling: Tiling, name: str, draw: Callable[..., pa.Table], span: range, tiles: Sequence[int]
) -> str:
    found = []
    for tile in tiles or [0]:
        vertices = tiling.fetch(tiling.tile(tile), f"vertices of {name}")
        owners = (np.ascontiguousarray(each) for each in vertices["owners"].T)
        is_wanted = reduce(np.logical_or, (is_among(each, span) for each in owners))
        found.append(vertices.compress(is_wanted))
    record = f"{name} from {span.start}"
    tiling.keep(tiling.tile(0), record, draw(tiling.frame, np.concatenate(found), span))
    return record
