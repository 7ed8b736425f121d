"""The cells of stored depressions and mounts, read by window, so that cost follows their size."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from orograph.errors import StoreError, argument
from orograph.extract.arrays.paths import offsets_of
from orograph.extract.drainage.hierarchy.flooding import Floodplain, flood
from orograph.extract.drainage.streams.outlines import Corners
from orograph.extract.kernels import Flags, Floats, Offsets
from orograph.queries.rivers.grid import CellWindow, StoredGrid, by_block
from orograph.system.memory import require_memory
from orograph.system.progress import stage

_LEAST_MARGIN, _LEAST_BLOCK = 32, 512
_BYTES_PER_CELL = 100


class Flooded(NamedTuple):
    """The cells of some nodes, which `offsets` cut apart. Each node's are in order."""

    nodes: Offsets  # rows of the table that was asked about
    offsets: Offsets
    rows: Offsets
    columns: Offsets
    depth: Floats  # below the node's level, or for a mount above it
    area: Floats

    def where(self, is_kept: Flags) -> "Flooded":
        """Only the flagged cells."""
        cells: tuple[Any, ...] = self[2:]
        offsets = offsets_of(is_kept)[self.offsets]
        return Flooded(self.nodes, offsets, *(column[is_kept] for column in cells))

    def only(self, is_kept: Flags) -> "Flooded":
        """Only the flagged nodes."""
        sizes = np.diff(self.offsets)
        kept = self if is_kept.all() else self.where(is_kept.repeat(sizes))
        return kept._replace(nodes=self.nodes[is_kept], offsets=offsets_of(sizes[is_kept]))

    def lowered(self, by: Floats) -> "Flooded":
        """What is left when each node's water falls by so much."""
        depth = self.depth - by.repeat(np.diff(self.offsets))
        return self._replace(depth=depth).where(depth > 0)

    def sums(self, values: Floats) -> Floats:
        owner = np.arange(len(self.nodes)).repeat(np.diff(self.offsets))
        return np.bincount(owner, values, len(self.nodes)).astype(np.float64)

    def outlines(self, grid: StoredGrid) -> pa.Array:
        """A MultiPolygon for each node as WKB, or null if it has no cell."""
        return Corners.outline_each(self.offsets, self.rows, self.columns, grid.transform)


def floods(grid: StoredGrid, nodes: pa.Table) -> Iterator[Flooded]:
    """Every node once, in any order. The table has their `x`, `y`, `z`, `level` and `area`.

    A flood that falls short of its node's area is tried again in a wider window.
    """
    x, y, z, level, area = (nodes[name].to_numpy() for name in ("x", "y", "z", "level", "area"))
    rows, columns = grid.cells_at(x, y)
    row_area = grid.cell_sizes()[2]
    sign = 1 if (z < level).all() else -1

    def flood_near(near: Offsets, margin: int) -> Iterator[Flooded]:
        span = grid.round(rows[near], columns[near], (margin, margin))
        window, top, left = _read(grid, span, sign), span.rows.start - 1, span.columns.start - 1
        while len(near):
            seeds = (rows[near] - top) * window.width + columns[near] - left
            offsets, cells = flood(window, seeds, sign * level[near])
            done, near = np.split(near, [len(offsets) - 1])
            down, across = np.divmod(cells.astype(np.int64), window.width)
            depth = (sign * level[done]).repeat(np.diff(offsets)) - window.z[cells]
            found = Flooded(done, offsets, down + top, across + left, depth, row_area[down + top])
            slack = row_area[span.rows].min() / 2
            if (is_whole := np.isclose(found.sums(found.area), area[done], 1e-9, slack)).any():
                yield found.only(is_whole)

    is_left, margin = np.ones(len(nodes), np.bool_), _LEAST_MARGIN
    with stage("Flooding", len(nodes)) as advance:
        while is_left.any():
            is_last = margin >= max(grid.shape)
            due = np.flatnonzero(is_left & ((area <= margin**2 * row_area[rows]) | is_last))
            for near in by_block(rows, columns, due, max(2 * margin, _LEAST_BLOCK)).values():
                for found in flood_near(near, margin):
                    is_left[found.nodes] = False
                    advance(len(found.nodes))
                    yield found
            if is_last and is_left.any():
                raise StoreError(
                    f"A depression or a mount of {grid.terrain.name!r} does not fit its heights. "
                    f"If the graph was edited, ingest it again with {argument('replace', True)}."
                )
            margin *= 2


def outlines_of(grid: StoredGrid, nodes: pa.Table) -> pa.Array | pa.ChunkedArray:
    """The outline of each node at its own level."""
    parts = [(found.nodes, found.outlines(grid)) for found in floods(grid, nodes)]
    return in_order(parts)


def in_order(parts: list[tuple[Offsets, pa.Array]]) -> pa.Array | pa.ChunkedArray:
    """One column of shapes, from parts that each come with the numbers of their rows."""
    if not parts:
        return pa.array([], pa.large_binary())
    rows, shapes = zip(*parts, strict=True)
    return pa.chunked_array(shapes).take(np.argsort(np.concatenate(rows)))


def _read(grid: StoredGrid, span: CellWindow, sign: int) -> Floodplain:
    height, width = span.shape
    require_memory(
        height * width * _BYTES_PER_CELL,
        f"Outlining a landform in a window of {height:,} by {width:,} cells",
        "Ask for smaller ones.",
    )
    z = np.pad(sign * grid.heights(span), 1, constant_values=np.inf).ravel()
    passes, direction = np.empty(0, np.bool_), np.empty(0, np.uint8)
    if sign > 0 and "channel" in grid.terrain.raster_names:
        passes = np.pad(grid.terrain.raster("channel", *span) != 0, 1).ravel()
        direction = np.pad(grid.directions(span), 1).ravel()
    return Floodplain(z, passes, direction, width + 2)
