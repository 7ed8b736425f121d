"""What the first run pays for compilation, and what every command pays to start."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.harness import RELEASE, Row, last_release, run_command, seconds, terrain_file


def first_and_later(folder: str, **version: str) -> tuple[float, float]:
    """The seconds of an ingest of 400 x 400 cells with no kernel cached, and with all."""
    source = terrain_file("lidar_dtm/prairie_potholes_1m.tif")
    arguments = "ingest", source, "--replace", "--store", f"{folder}/store"
    ingest = partial(run_command, *arguments, NUMBA_CACHE_DIR=folder, **version)
    return ingest(repeats=1).seconds, ingest(repeats=3).seconds


_SMALL_INGESTS = """
import tempfile, time, numpy, orograph
with tempfile.TemporaryDirectory() as folder, orograph.open_store(folder) as store:
    for seed in range(6):
        heights = numpy.random.default_rng(seed).normal(size=(24, 24)).cumsum(0).cumsum(1)
        start = time.process_time()
        store.ingest(heights, str(seed), min_area=20)
        print(time.process_time() - start)
"""


def small_ingest(**version: str) -> float:
    """The least processor time for 24 x 24 cells, in a process that ingests several such grids."""
    command = [sys.executable, "-P", "-c", _SMALL_INGESTS]
    done = subprocess.run(command, env=os.environ | version, check=True, capture_output=True)
    return min(map(float, done.stdout.split()))


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        first, later = first_and_later(folder)
        query = run_command("query", "peaks", "--store", f"{folder}/store", repeats=15).seconds
    command = [sys.executable, "-c", "import pyarrow, ladybug"]
    bare = seconds(partial(subprocess.run, command, check=True), 15)
    rows = [
        Row(
            "`orograph query peaks`, the whole process", query, "importing its database", bare, 1.5
        ),
        Row("First `orograph ingest` of a 400 x 400 grid", first, "a later one", later, None),
    ]
    with tempfile.TemporaryDirectory() as folder:
        old_first, old_later = first_and_later(folder, **last_release())
    rows.append(Row("Its compiling", first - later, RELEASE, old_first - old_later, 1.0))
    turns = [(small_ingest(), small_ingest(**last_release())) for _ in range(3)]
    ours, theirs = map(min, zip(*turns, strict=True))
    return [*rows, Row("Ingest of 24 x 24 cells", ours, RELEASE, theirs, 1.0)]
