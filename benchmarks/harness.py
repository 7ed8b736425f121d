"""What the benchmarks share: the lands, the peer, the last release, the clock and a row."""

import atexit
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio

LAST_RELEASE = "d170fc8"
RELEASE = "the last release"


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


class Land(NamedTuple):
    """A real tile, which is padded by reflection to any size."""

    file: str
    tilt: tuple[float, float]  # metres added for each row and each column
    noise: float  # the standard deviation of what is added to each cell, in metres


LIDAR = Land("lidar_dtm/slovenia_valley_1m.tif", (0.011, 0.007), 0)
ROUGH = LIDAR._replace(noise=0.03)
LANDS = {
    "SRTM": Land("dem/big_tujunga_srtm_30m.tif", (0, 0), 0),
    "lidar": LIDAR,
    "rough lidar": ROUGH,
}


def benchmark_heights(
    side: int = 4000, rows: slice = slice(None), land: Land = LIDAR
) -> np.ndarray:
    with rasterio.open(terrain_file(land.file)) as source:
        tile = source.read(1)[:side, :side]
    row, column = (np.pad(np.arange(n), (0, side - n), mode="reflect") for n in tile.shape)
    steps = np.arange(side)
    z = tile[row[rows]][:, column] + land.tilt[0] * steps[rows, None] + land.tilt[1] * steps
    for line, seed in zip(z, steps[rows], strict=True) if land.noise else ():
        line += np.random.default_rng(seed).normal(0, land.noise, side)
    return z.astype(np.float32)


def write_grid(path: Path, side: int, land: Land = LIDAR) -> Path:
    """Save a benchmark grid, at any size, as a GeoTIFF."""
    with rasterio.open(terrain_file(land.file)) as source:
        place = {"crs": source.crs, "transform": source.transform}
    with rasterio.open(path, "w", "GTiff", side, side, 1, dtype="float32", **place) as file:
        for top in range(0, side, 1000):
            z = benchmark_heights(side, slice(top, top + 1000), land)
            file.write(z, 1, window=((top, top + len(z)), (0, side)))
    return path


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best wall time of several runs, which leaves compilation out."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


class Run(NamedTuple):
    seconds: float
    processor: float  # the seconds of all cores, in the program and in the system
    peak: int = 0  # bytes, with Python and its libraries


# Linux starts a child's peak at its parent's size, so a small process starts the command.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss)
sys.exit(status != 0)
"""


def run_command(*arguments: object, repeats: int = 2, **environment: str) -> Run:
    """The best run of `orograph` as a user starts it. An installed package has its bytecode."""
    command = [sys.executable, "-P", "-m", "orograph", *map(str, arguments)]
    command = [sys.executable, "-c", _LAUNCHER, *command]
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    runs = []
    for _ in range(repeats):
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        took, processor, peak = done.stdout.split()
        runs.append(Run(float(took), float(processor), int(peak)))
    return min(runs)


@cache
def last_release() -> dict[str, str]:
    """The environment in which Python imports the last release, which comes from git's history."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    command = ["git", "archive", "--format=zip", LAST_RELEASE, "orograph"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if done.returncode:
        raise SystemExit(f"The benchmarks need a clone that has commit {LAST_RELEASE}.")
    zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)
    return {"PYTHONPATH": folder}


@cache
def peer_seconds() -> float:
    """The best time of the peer on the plain lidar."""
    return seconds(partial(peer_flow, benchmark_heights()))


def peer_flow(heights: np.ndarray) -> object:
    """The peer's work: topotoolbox's `FlowObject` and `flow_accumulation`."""
    import topotoolbox

    grid = topotoolbox.GridObject()
    grid.z, grid.cellsize = heights, 1.0
    return topotoolbox.FlowObject(grid).flow_accumulation()


def in_new_process(function: Callable, *arguments: object) -> object:
    """Call a module's function where nothing else has used memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def resident_bytes(field: str = "VmHWM") -> int:
    """This process's peak memory, or with "VmRSS" its present memory. Linux only."""
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def bytes_per_cell(extraction: str, *options: object) -> float:
    """The peak memory of `orograph.<extraction>` on the benchmark grid, heights included."""
    return in_new_process(_bytes_per_cell, extraction, *options)


def _bytes_per_cell(extraction: str, *options: object) -> float:
    import orograph

    extract = getattr(orograph, extraction)
    extract(orograph.Grid(benchmark_heights(300)), *options)
    before = resident_bytes("VmRSS")
    grid = orograph.Grid(benchmark_heights())
    extract(grid, *options)
    return (resident_bytes() - before) / grid.z.size
