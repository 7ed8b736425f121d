"""Grids that are hard to tile, each of about four by four tiles of a given size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, seconds
from benchmarks.scale import store_once
from orograph import Grid


def _polar(size: int) -> tuple[np.ndarray, np.ndarray]:
    y, x = np.mgrid[: 4 * size, : 4 * size] - (2 * size - 0.3)
    return np.hypot(x, y), np.arctan2(y, x)


def _slope(rows: int, columns: int) -> np.ndarray:
    row, column = np.ogrid[:rows, :columns]
    return 0.01 * row + np.abs(np.sin(column / 40 + np.sin(row / 70)))


def lake(size: int) -> Grid:
    """One closed flat across every tile."""
    return Grid(np.pad(np.zeros((4 * size - 2,) * 2), 1, constant_values=5))


def sea(size: int) -> Grid:
    """An island in one corner."""
    z = np.maximum(0, size - np.roll(_polar(size)[0], (size - 1, size - 1), (0, 1)) - 1)
    return Grid(z, sea=z == 0)


def spiral(size: int) -> Grid:
    """A valley that winds out from the middle, and falls all the way."""
    radius, angle = _polar(size)
    turns = 2 * radius / size - angle / (2 * np.pi)
    return Grid(100 * np.abs(turns - np.rint(turns)) - (np.rint(turns) + angle / (2 * np.pi)))


def level_spiral(size: int) -> Grid:
    """The same valley with a level floor, which takes a round for each seam that it crosses."""
    radius, angle = _polar(size)
    turns = 2 * radius / size - angle / (2 * np.pi)
    return Grid(np.abs(turns - np.rint(turns)) > 0.3)


def river(size: int) -> Grid:
    """One river that goes to and fro through every tile."""
    row, column = np.mgrid[: 4 * size, : 4 * size]
    band, across = np.divmod(row, size)
    along = np.where(band % 2, 4 * size - 1 - column, column)
    bank = np.where(along < 4 * size - 3, np.abs(across - size / 2), 0) + 9 * (
        along % (4 * size - 1) == 0
    )
    return Grid(5 * bank - band - along / (4 * size))


def void_tile(size: int) -> Grid:
    """A hole that takes in a whole tile, and another tile's worth of void at the edge."""
    z = _slope(4 * size, 4 * size)
    z[size - 2 : 2 * size + 2, size - 2 : 2 * size + 2] = z[-size:, -size:] = np.nan
    return Grid(z)


def strip(size: int) -> Grid:
    """The last row and column of tiles are one cell wide."""
    return Grid(_slope(4 * size + 1, 4 * size + 1))


HARD_CASES = {
    make.__name__: make for make in (lake, sea, spiral, level_spiral, river, void_tile, strip)
}


def ingest_once(grid: Grid, tile_size: int | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        store_once(grid, Path(folder, "store"), tile_size=tile_size)


def measure():
    for name, make in HARD_CASES.items():
        ingest = partial(ingest_once, make(1024))
        tiled, whole = (seconds(partial(ingest, size), 1) for size in (1024, None))
        yield Row(f"{name.replace('_', ' ').capitalize()}, tiled", tiled, "one tile", whole, None)
