"""Ingests in tiles: 200 million cells, the commands that follow, and two threads against one.

`OROGRAPH_BENCHMARK_SIDE=31623` makes the large grid a billion cells, which needs 50 GB of disk.
"""

import os
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

import orograph
from benchmarks.harness import ROUGH, Row, in_new_process, resident_bytes, run_command, write_grid


def measure():
    side = int(os.environ.get("OROGRAPH_BENCHMARK_SIDE", 14_143))
    cells, budget = side**2 / 1e6, 3 if side < 20_000 else 6
    with tempfile.TemporaryDirectory() as folder:
        small, large = (write_grid(Path(folder, f"{each}.tif"), each) for each in (4000, side))
        whole = in_new_process(ingest, small, {})[0]
        taken, memory, scratch = in_new_process(ingest, large, {"memory": f"{budget}GB"})
        work = f"`ingest --min-persistence 0.5`, {cells:,.0f} million cells"
        yield Row(work, taken / cells, "16 million in one tile", whole / 16, 1.5, "s a million")
        yield Row("Its peak memory", memory / 1e9, "budget", budget, 1.0, "GB")
        yield Row("Its scratch space", scratch / side**2, "budget", 30, 1.0, "bytes a cell")
        yield from later_commands(large.with_name("store"), budget)
        if side > 20_000:
            return
        one, two = (in_new_process(ingest, small, {"tile_size": 1024}, n)[0] for n in (1, 2))
        rough = write_grid(Path(folder, "rough.tif"), 4000, ROUGH)
        scratch = in_new_process(ingest, rough, {"tile_size": 1024, "min_persistence": 0.15})[2]
        yield Row("Scratch space on rough lidar", scratch / 16e6, "budget", 30, 1.0, "bytes a cell")
        yield Row("16 tiles on two threads", two, "one thread", one, 1 / 1.6)


def later_commands(store: Path, budget: float) -> Iterator[Row]:
    """The peak memory of what a user does next. `push` needs OROGRAPH_TEST_NEO4J_URI."""
    with orograph.open_store(store) as opened:
        extent = opened.terrain().properties
    low, high = ([extent[f"{end}_{axis}"] for axis in "xy"] for end in ("min", "max"))
    points = store.with_name("points.csv")
    places = np.random.default_rng(0).uniform(low, high, (1000, 2))
    np.savetxt(points, places, delimiter=",", header="x,y", comments="")
    commands = {
        "`check --geometry`": ["check", "--geometry"],
        "`plot`": ["plot", store.with_name("network.png")],
        "`export` to a GeoPackage": ["export", store.with_name("all.gpkg")],
        "`export --rasters`": ["export", "--rasters", store.with_name("rasters")],
        "`watersheds` of 1,000 points": ["watersheds", points, "--output", f"{points}.gpkg"],
    }
    name = f"benchmark-{secrets.token_hex(4)}"
    if uri := os.environ.get("OROGRAPH_TEST_NEO4J_URI"):
        commands["`push`"] = ["push", "--to", uri, "--name", name]
    for work, arguments in commands.items():
        run = run_command(*arguments, "--store", store, repeats=1)
        yield Row(f"{work}, in {run.seconds:.0f} s", run.peak / 1e9, "budget", budget, 1.0, "GB")
    if uri:
        with orograph.open_store(uri) as server:
            server.drop(name)


def ingest(path: Path, options: dict, threads: int | None = None) -> tuple[float, int, int]:
    """The seconds, the peak memory and the peak size of the scratch space."""
    store = path.with_name("store")
    shutil.rmtree(store, ignore_errors=True)
    store_once(write_grid(path.with_name("warm.tif"), 1100), store, tile_size=1024)
    shutil.rmtree(store)
    if threads:
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
    scratch, sizes, is_done = path.with_name("scratch"), [0], threading.Event()

    def watch() -> None:
        while not is_done.wait(0.1):
            with suppress(OSError):
                sizes.append(sum(file.stat().st_size for file in scratch.glob("*/*")))

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    store_once(path, store, scratch=scratch, **options)
    is_done.set()
    return time.perf_counter() - start, resident_bytes(), max(sizes)


def store_once(source: Path, folder: Path, **options) -> None:
    with orograph.open_store(folder) as store:
        store.ingest(source, **({"min_persistence": 0.5} | options))
