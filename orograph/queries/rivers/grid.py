"""The cells of a stored grid, read piece by piece."""

from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orograph.extract.kernels import Offsets
from orograph.graphdb.lookups.stream_tiles import TILE_SIZE, stream_cells, tile_shape, unpack_flags
from orograph.graphdb.surfaces.grids import transform_of
from orograph.graphdb.terrain import StoredTerrain
from orograph.queries.catalogue import question, statement
from orograph.queries.rivers.nodes import NodeCache
from orograph.surface.frame import GridFrame, strip_areas
from orograph.surface.ground import Floats

Flag = Literal["voids", "below_edge", "below_inflow"]

_BLOCK_SIZE, _BLOCKS_KEPT = 256, 1024


class ReachFacts(NamedTuple):
    area: float
    last_upstream: int


class CellWindow(NamedTuple):
    """Some rows and columns of a grid."""

    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    def blocks(self, size: int) -> Iterator[tuple[int, int]]:
        """The row and column of each square of this size that the window meets."""
        down, across = (range(span.start // size, -(-span.stop // size)) for span in self)
        return product(down, across)

    def mosaic(self, squares: Iterable[NDArray[Any]], size: int, dtype: type) -> NDArray[Any]:
        """The window's cells, from an array for each of its `blocks`."""
        cells: NDArray[Any] = np.empty(self.shape, dtype)
        for (down, across), square in zip(self.blocks(size), squares, strict=True):
            top, left = down * size - self.rows.start, across * size - self.columns.start
            part = square[max(-top, 0) : len(cells) - top, max(-left, 0) : cells.shape[1] - left]
            cells[max(top, 0) : top + size, max(left, 0) : left + size] = part
        return cells


class StoredGrid(GridFrame):
    """It keeps what it has lately read, so one serves many points, but only one question."""

    def __init__(self, terrain: StoredTerrain) -> None:
        stored = terrain.properties
        super().__init__((stored["rows"], stored["columns"]), transform_of(stored), stored["crs"])
        self.terrain = terrain
        self._tiles = NodeCache(terrain, "StreamTile", question("drainage_area").text)
        self._reaches = NodeCache(terrain, "Reach", statement("_reaches"))

        def block_of(name: str, *block: int) -> NDArray[Any]:
            spans = (slice(index * _BLOCK_SIZE, (index + 1) * _BLOCK_SIZE) for index in block)
            return terrain.raster(name, *spans)

        self._directions_in = lru_cache(_BLOCKS_KEPT)(partial(block_of, "flow_direction"))
        self._heights_in = lru_cache(_BLOCKS_KEPT // 8)(partial(block_of, "heights"))

    def holds(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Whether points lie on the grid, whose outer edge counts as inside."""
        place = np.stack((~self.transform @ (x, y))[::-1], axis=-1)
        return np.asarray(((place >= -1e-6) & (place <= np.add(self.shape, 1e-6))).all(axis=-1))

    def cells_at(self, x: ArrayLike, y: ArrayLike) -> tuple[Any, Any]:
        """The rows and columns that hold points on the grid."""
        columns, rows = (np.asarray(side, np.int64) for side in ~self.transform @ (x, y))
        return np.minimum(rows, self.shape[0] - 1), np.minimum(columns, self.shape[1] - 1)

    def cell_sides(self, x: float, y: float) -> Floats:
        """The metres from one row to the next at a point, and from one column to the next."""
        a, b, _, d, e, _ = self.transform[:6]
        sides = self.ground.distance(x, y, [x + b, x + a], [y + e, y + d])
        return np.asarray(np.maximum(sides, 1e-9 * sides.max()))

    def cell_areas(self, window: CellWindow) -> Floats:
        """The m² of each cell of a window, with 0 in a void."""
        edges = np.arange(window.rows.start, window.rows.stop + 1) - 0.5
        by_row = strip_areas(self.ground, self.transform, edges)
        return np.asarray(by_row[:, None] * ~self.flags("voids", window))

    def round(self, rows: ArrayLike, columns: ArrayLike, margin: ArrayLike = 0) -> CellWindow:
        """The part of the grid within so many cells of some, or so many rows and columns."""
        margins = np.ceil(np.minimum(margin, self.shape)).astype(int).tolist()
        spans = (
            slice(
                max(int(np.asarray(cells).min()) - more, 0),
                min(int(np.asarray(cells).max()) + more + 1, count),
            )
            for cells, more, count in zip((rows, columns), margins, self.shape, strict=True)
        )
        return CellWindow(*spans)

    def directions(self, window: CellWindow) -> NDArray[np.uint8]:
        """A copy of part of the stored `flow_direction`."""
        blocks = (self._directions_in(*block) for block in window.blocks(_BLOCK_SIZE))
        return window.mosaic(blocks, _BLOCK_SIZE, np.uint8)

    def heights(self, window: CellWindow) -> Floats:
        """A copy of part of the stored heights."""
        blocks = (self._heights_in(*block) for block in window.blocks(_BLOCK_SIZE))
        return window.mosaic(blocks, _BLOCK_SIZE, np.float64)

    def heights_at(self, rows: Offsets, columns: Offsets) -> Floats:
        """The height of each of some cells, or NaN off the grid. Only their blocks are read."""
        z = np.full(len(rows), np.nan)
        is_on = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        for block, own in by_block(rows, columns, np.flatnonzero(is_on), _BLOCK_SIZE).items():
            z[own] = self._heights_in(*block)[rows[own] % _BLOCK_SIZE, columns[own] % _BLOCK_SIZE]
        return z

    def flags(self, name: Flag, window: CellWindow) -> NDArray[np.bool_]:
        """One of the tiles' flags for each cell of a window. The sea counts among the voids."""
        tiles = self.tiles(window.blocks(TILE_SIZE))
        return window.mosaic((unpack_flags(tile[name]) for tile in tiles), TILE_SIZE, np.bool_)

    def flag(self, name: Flag, row: int, column: int) -> bool:
        """One of the tiles' flags for one cell."""
        (tile,) = self.tiles([(row // TILE_SIZE, column // TILE_SIZE)])
        return bool(unpack_flags(tile[name])[row % TILE_SIZE, column % TILE_SIZE])

    def streams(self, window: CellWindow) -> NDArray[np.void]:
        """The `STREAM_CELL` records of the tiles that meet a window."""
        return stream_cells([tile["streams"] for tile in self.tiles(window.blocks(TILE_SIZE))])

    def streams_at(self, rows: ArrayLike, columns: ArrayLike) -> tuple[Any, NDArray[np.void]]:
        """Which of some cells, each given once, are stream cells with data, and their records."""
        rows, columns = np.atleast_1d(rows, columns)
        places = np.unique(np.column_stack([rows, columns]) // TILE_SIZE, axis=0).tolist()
        streams = stream_cells([tile["streams"] for tile in self.tiles(places)])
        given = np.ravel_multi_index((rows, columns), self.shape)
        stored = np.ravel_multi_index((streams["row"], streams["column"]), self.shape)
        _, which, records = np.intersect1d(given, stored, assume_unique=True, return_indices=True)
        return np.sort(which), streams[records[np.argsort(which)]]

    def tiles(self, places: Iterable[tuple[int, int]]) -> list[dict[str, Any]]:
        """The tiles at these rows and columns of tiles. One query reads all that are new."""
        first, across = self.terrain.id_ranges["StreamTile"].start, tile_shape(*self.shape)[1]
        return self._tiles(first + row * across + column for row, column in places)

    def reaches(self, ids: Iterable[int]) -> dict[int, ReachFacts]:
        """The facts of some reaches, by id."""
        return {r["id"]: ReachFacts(r["area"], r["last_upstream"]) for r in self._reaches(ids)}


def by_block(
    rows: Offsets, columns: Offsets, chosen: Offsets, size: int
) -> dict[tuple[int, int], Offsets]:
    """Share out the `chosen` cells among the squares of this size, by their row and column."""
    block = (rows[chosen] // size) << 32 | columns[chosen] // size
    order = np.argsort(block, kind="stable")
    names, first = np.unique(block[order], return_index=True)
    parts = np.split(chosen[order], first)[1:]
    return {divmod(name, 1 << 32): part for name, part in zip(names.tolist(), parts, strict=True)}
