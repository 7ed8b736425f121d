"""A grid cut into tiles, with scratch space for their arrays and a way to run work on each.

A grid in memory is the case of one tile: its arrays are never copied, and its work runs at once.

A tile's arrays are flat. They cover its own cells, a halo of other tiles' cells, and round those a
rim of voids. A cell's *local* number is its index there, and its *global* number is the index
that it would have if the grid were one tile. Both sort row by row.
"""

from collections.abc import Callable, Iterable, Iterator, MutableMapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from orograph.surface.frame import GridFrame
from orograph.surface.grid import Grid, frame_of
from orograph.system.cores import together

# Steering starts afresh in each block of this many cells a side, so no tile waits for another.
BLOCK = 1024
HALO = 2

Numbers = NDArray[np.int64]
Result = TypeVar("Result")

# Takes a title and some independent tasks, and returns their results in order.
Runner = Callable[[str, Sequence[Callable[[], Any]]], list[Any]]

# Takes what was read from outside, and the names of the records that hold it. See `Tiling.resume`.
Resume = Callable[[Any, Sequence[str]], None]


class Here(partial[Any]):
    """A task that only this process may run, as it reads what another might not find."""


class Tile(NamedTuple):
    """The rows and columns of the grid that a tile owns, and those that it sees."""

    number: int
    rows: range
    columns: range
    seen_rows: range
    seen_columns: range
    grid_width: int  # with the rim

    @property
    def shape(self) -> tuple[int, int]:
        """Of its arrays, before they are made flat."""
        return len(self.seen_rows) + 2, len(self.seen_columns) + 2

    @property
    def width(self) -> int:
        return len(self.seen_columns) + 2

    @property
    def own(self) -> tuple[slice, slice]:
        """Its own cells, in an array of `shape`."""
        return self.place(self.rows, self.columns)

    @property
    def padded_rows(self) -> slice:
        """Its part of an array that has a value for each row of the grid and of the rim."""
        return slice(self.seen_rows.start, self.seen_rows.stop + 2)

    def place(self, rows: range, columns: range) -> tuple[slice, slice]:
        """Rows and columns of the grid, in an array of `shape`."""
        return _within(rows, self.seen_rows.start - 1), _within(
            columns, self.seen_columns.start - 1
        )

    def core(self, values: NDArray[Any]) -> NDArray[Any]:
        """A 2-D view of a flat array's own cells."""
        return values.reshape(self.shape)[self.own]

    def padded(self, core: NDArray[Any]) -> NDArray[Any]:
        """A flat array from a 2-D one of its own cells. The rest is NaN, or else 0."""
        values = _blank(self.shape, core.dtype).ravel()
        self.core(values)[:] = core
        return values

    def rows_and_columns(self, cells: NDArray[np.integer]) -> tuple[Numbers, Numbers]:
        """Where local cells lie in the grid."""
        rows, columns = np.divmod(cells.astype(np.int64), self.width)
        return rows + (self.seen_rows.start - 1), columns + (self.seen_columns.start - 1)

    def owns(self, cells: NDArray[np.integer]) -> NDArray[np.bool_]:
        """Whether each local cell is its own."""
        (rows, columns), row = self.own, cells // self.width
        column = cells - row * self.width
        in_rows = (rows.start <= row) & (row < rows.stop)
        return np.asarray(in_rows & (columns.start <= column) & (column < columns.stop))

    def to_global(self, cells: NDArray[np.integer]) -> Numbers:
        if self.width == self.grid_width:
            return cells + np.int64(self.seen_rows.start * self.width)
        rows, columns = self.rows_and_columns(cells)
        return (rows + 1) * self.grid_width + columns + 1

    def to_local(self, cells: NDArray[np.integer]) -> NDArray[np.int32]:
        """The global cells must be among those that it sees."""
        if self.width == self.grid_width:
            return (cells - np.int64(self.seen_rows.start * self.width)).astype(np.int32)
        rows, columns = np.divmod(cells.astype(np.int64), self.grid_width)
        local: Numbers = (
            (rows - self.seen_rows.start) * self.width + columns - self.seen_columns.start
        )
        return local.astype(np.int32)

    def halo(self) -> NDArray[np.int32]:
        """The local cells that it sees but does not own, in order."""
        rows, columns = (np.arange(1, side - 1, dtype=np.int32) for side in self.shape)
        own_rows, own_columns = (_within(range(s.start, s.stop), 1) for s in self.own)
        whole_rows = np.delete(rows, own_rows)[:, None] * self.width + columns
        beside = rows[own_rows, None] * self.width + np.delete(columns, own_columns)
        return np.sort(np.concatenate([whole_rows.ravel(), beside.ravel()]))

    def crossings(self, diagonal: bool = True) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Each step from an own cell to another tile's, as the two local cells."""
        steps = np.array([1, -1, self.width, -self.width], np.int32)
        if diagonal:
            steps = np.concatenate([steps, steps[2:] + 1, steps[2:] - 1])
        there = self.halo().repeat(len(steps))
        here = there + np.tile(steps, len(there) // len(steps))
        is_own = self.owns(here)
        return here[is_own], there[is_own]

    def border(self) -> NDArray[np.int32]:
        """Its own cells that lie beside other tiles."""
        return np.unique(self.crossings()[0])

    def ring(self) -> NDArray[np.int32]:
        """The cells of other tiles that lie beside it."""
        return np.unique(self.crossings()[1])


class Tiling:
    """The tiles of a grid, row by row, and the rasters and records that they keep by name.

    The raster `land` has the heights, with NaN for voids and the sea. If `sea_level` is not None,
    `sea` is its mask, and `heights` has the sea's values too.
    """

    def __init__(
        self,
        frame: GridFrame,
        tile_size: int | None = None,
        *,
        block: int = BLOCK,
        scratch: MutableMapping[str, Any] | None = None,
        runner: Runner | None = None,
        resume: Resume | None = None,
    ) -> None:
        self.frame, self.block = frame, block
        self.sea_level: float | None = None
        self.tile_size = -(-(tile_size or max(frame.shape)) // block) * block
        self.counts = tuple(-(-side // self.tile_size) for side in frame.shape)
        self.width = frame.shape[1] + 2
        self.finished: set[str] = set()  # the passes that several others need, once they have run
        self._scratch = {} if scratch is None else scratch
        self._runner, self._resume, self._prefix = runner, resume, ""

    @classmethod
    def of(cls, grid: "Grid | Tiling", tile_size: int | None = None, **options: Any) -> "Tiling":
        """The tiles of a grid in memory: by default, one."""
        if isinstance(grid, Tiling):
            return grid
        tiling = cls(frame_of(grid), tile_size, **options)
        tiling.put_grid(grid)
        return tiling

    def for_frame(self, frame: GridFrame) -> "Tiling":
        """Like tiles for another grid, in the same scratch space."""
        return Tiling(
            frame, self.tile_size, block=self.block, scratch=self._scratch, runner=self._runner
        )

    def apart(self, name: str) -> "Tiling":
        """The same tiles, with rasters and records whose names are their own."""
        other = self.for_frame(self.frame)
        other.sea_level, other._prefix = self.sea_level, f"{name} "
        return other

    def put_grid(self, grid: Grid, prefix: str = "") -> None:
        """Cut up the rasters of a grid that has this frame."""
        self.sea_level = grid.sea_level
        rasters: dict[str, NDArray[Any]] = {"land": grid.land}
        if grid.sea_level is not None:
            rasters |= {"sea": grid.sea, "heights": grid.z}
        self.resume((rasters, grid.sea_level, grid.orientation))
        # As tasks, since a resumed run must not undo what later ones did to these rasters.
        cuts = [Here(self.put_whole, prefix + name, values) for name, values in rasters.items()]
        self.run("Cutting the grid", cuts)

    def resume(self, facts: Any, records: Sequence[str] = ()) -> None:
        """From here on, skip the tasks that an earlier run finished, if it had the same `facts`.

        They must stand for all that was read. Tasks before this call always run, and of what they
        keep, only the `records` are sure to stay.
        """
        if self._resume is not None:
            self._resume((facts, self.frame.transform, self.frame.crs), records)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_runner": None, "_resume": None}

    def __len__(self) -> int:
        return self.counts[0] * self.counts[1]

    def __iter__(self) -> Iterator[Tile]:
        return map(self.tile, range(len(self)))

    def tile(self, number: int) -> Tile:
        starts = (index * self.tile_size for index in divmod(number, self.counts[1]))
        own, seen = [], []
        for start, side in zip(starts, self.frame.shape, strict=True):
            own.append(range(start, min(start + self.tile_size, side)))
            seen.append(range(max(start - HALO, 0), min(own[-1].stop + HALO, side)))
        return Tile(number, own[0], own[1], seen[0], seen[1], self.width)

    def rows_and_columns(self, cells: NDArray[np.integer]) -> tuple[Numbers, Numbers]:
        """Where global cells lie in the grid."""
        rows, columns = np.divmod(cells.astype(np.int64), self.width)
        return rows - 1, columns - 1

    def split(self, cells: NDArray[np.integer]) -> list[Numbers]:
        """For each tile, the indices of the global `cells` that it owns, in order."""
        if len(self) == 1:
            return [np.arange(len(cells))]
        rows, columns = self.rows_and_columns(cells)
        owner = rows // self.tile_size * self.counts[1] + columns // self.tile_size
        ends = np.cumsum(np.bincount(owner, minlength=len(self)))
        return np.split(np.argsort(owner, kind="stable"), ends[:-1])

    def map(
        self,
        title: str,
        function: Callable[..., Result],
        *each: Iterable[Any],
        tiles: Iterable[Tile] | None = None,
        **shared: Any,
    ) -> list[Result]:
        """Call a module's `function(tiling, tile, *its_items_of_each, **shared)` for each tile.

        A task may run in another process, in any order, and more than once. So it must not put
        a name that it or any task of the same call gets, and what it returns should be small.
        """
        calls = zip(self if tiles is None else tiles, *each, strict=True)
        return self.run(title, [partial(function, self, *call, **shared) for call in calls])

    def run(self, title: str, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        """Run any independent tasks, as `map` does."""
        return [task() for task in tasks] if self._runner is None else self._runner(title, tasks)

    def side_by_side(self, *calls: Callable[[], Any]) -> list[Any]:
        """Run passes together on one tile. On several, a resumed run knows them by their order."""
        return [call() for call in calls] if len(self) > 1 else together(*calls)

    def put(self, tile: Tile, name: str, values: NDArray[Any]) -> None:
        """Keep the own cells of a flat array, as the tile's part of a raster."""
        if len(self) > 1:
            values = tile.core(values).copy()
            sides = values[:HALO], values[-HALO:], values[:, :HALO], values[:, -HALO:]
            self.keep(tile, f"{name} sides", sides)
        self.keep(tile, name, values)

    def get(self, tile: Tile, name: str) -> NDArray[Any]:
        """A raster as the tile's flat array, with the halo that its neighbours put.

        With one tile this is the very array that was put, so change it only at its last use.
        """
        kept: NDArray[Any] = self.fetch(tile, name)
        if len(self) == 1:
            return kept
        values = tile.padded(kept)
        for other, rows, columns in self.overlaps(tile.seen_rows, tile.seen_columns):
            if other.number == tile.number:
                continue
            top, bottom, left, right = self.fetch(other, f"{name} sides")
            if other.rows != tile.rows:
                strip = bottom[-len(rows) :] if other.number < tile.number else top[: len(rows)]
                strip = strip[:, _within(columns, other.columns.start)]
            elif other.number < tile.number:
                strip = right[:, -len(columns) :]
            else:
                strip = left[:, : len(columns)]
            values.reshape(tile.shape)[tile.place(rows, columns)] = strip
        return values

    def keep(self, tile: Tile, name: str, record: Any) -> None:
        """Keep anything that can be pickled, for a later task."""
        self._scratch[f"{self._prefix}{name} {tile.number}"] = record

    def fetch(self, tile: Tile, name: str) -> Any:
        return self._scratch[f"{self._prefix}{name} {tile.number}"]

    def discard(self, *names: str) -> None:
        """Free rasters or records that no later task needs.

        A resumed run skips finished tasks, but not the steps between them. So only tasks may read
        what is later discarded, and its name must not be used again.
        """
        for name, suffix, number in product(names, ("", " sides"), range(len(self))):
            if (key := f"{self._prefix}{name}{suffix} {number}") in self._scratch:
                del self._scratch[key]

    def window(self, name: str, rows: range, columns: range) -> NDArray[Any]:
        """Rows and columns of a raster, as a 2-D array. With one tile it is a view."""
        if len(self) == 1:
            tile = self.tile(0)
            view: NDArray[Any] = self.fetch(tile, name).reshape(tile.shape)
            return view[tile.place(rows, columns)]
        values = np.empty(0)
        for tile, its_rows, its_columns in self.overlaps(rows, columns):
            core = self.fetch(tile, name)
            if not values.size:
                values = np.empty((len(rows), len(columns)), core.dtype)
            part = core[
                _within(its_rows, tile.rows.start), _within(its_columns, tile.columns.start)
            ]
            values[_within(its_rows, rows.start), _within(its_columns, columns.start)] = part
        return values

    def whole(self, name: str) -> NDArray[Any]:
        """A raster in the shape of the grid, which must then fit in memory."""
        return self.window(name, range(self.frame.shape[0]), range(self.frame.shape[1]))

    def put_whole(self, name: str, values: NDArray[Any]) -> None:
        """Cut an array in the shape of the grid into a raster."""
        for tile in self:
            self.put(
                tile, name, tile.padded(values[_within(tile.rows, 0), _within(tile.columns, 0)])
            )

    def at(self, name: str, cells: NDArray[np.integer]) -> NDArray[Any]:
        """A raster's values at global cells."""
        chosen = self.split(cells)
        tiles = [tile for tile in self if len(chosen[tile.number])] or [self.tile(0)]
        asked = (cells[chosen[tile.number]] for tile in tiles)
        found = self.map("Looking up cells", _values_at, asked, tiles=tiles, name=name)
        values = np.empty(len(cells), found[0].dtype)
        values[np.concatenate(chosen)] = np.concatenate(found)
        return values

    def overlaps(self, rows: range, columns: range) -> Iterator[tuple[Tile, range, range]]:
        """Each tile that a window meets, with its share of the rows and the columns."""
        size = self.tile_size
        spans = (range(span.start // size, (span.stop - 1) // size + 1) for span in (rows, columns))
        for row, column in product(*spans):
            tile = self.tile(row * self.counts[1] + column)
            yield tile, _shared(rows, tile.rows), _shared(columns, tile.columns)


def _values_at(tiling: Tiling, tile: Tile, cells: Numbers, name: str) -> NDArray[Any]:
    values: NDArray[Any] = tiling.get(tile, name)[tile.to_local(cells)]
    return values


def _blank(shape: tuple[int, int], dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.full(shape, np.nan, dtype) if dtype.kind == "f" else np.zeros(shape, dtype)


def _within(span: range, start: int) -> slice:
    return slice(span.start - start, span.stop - start)


def _shared(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))
