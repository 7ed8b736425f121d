"""What the benchmarks share: the grid, the peer, the clock and the row of the table."""

import os
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio


class Row(NamedTuple):
    """One measurement beside what it is held against, from the same run."""

    work: str
    ours: float
    against: str
    theirs: float
    target: float | None  # the largest ratio allowed
    unit: str = "s"


def terrain_file(name: str) -> Path:
    folder = os.environ.get("OROGRAPH_TEST_TERRAIN")
    if not folder:
        raise SystemExit("Set OROGRAPH_TEST_TERRAIN to the folder of real terrain files.")
    return Path(folder) / name


def benchmark_heights(side: int = 4000) -> np.ndarray:
    """The Slovenian tile, padded by reflection, plus 0.011 m a row and 0.007 m a column."""
    with rasterio.open(terrain_file("lidar_dtm/slovenia_valley_1m.tif")) as source:
        tile = source.read(1)[:side, :side]
    z = np.pad(tile, [(0, side - length) for length in tile.shape], mode="reflect")
    steps = np.arange(side)
    return (z + 0.011 * steps[:, None] + 0.007 * steps).astype(np.float32)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best wall time of several runs, which leaves compilation out."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@cache
def peer_seconds() -> float:
    """The time of topotoolbox's `FlowObject` and `flow_accumulation` on the benchmark grid."""
    import topotoolbox

    grid = topotoolbox.GridObject()
    grid.z = benchmark_heights()
    grid.cellsize = 1.0
    return seconds(lambda: topotoolbox.FlowObject(grid).flow_accumulation())
