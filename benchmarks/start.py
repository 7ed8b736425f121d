"""What the first run pays for compilation."""

import os
import subprocess
import sys
import tempfile

from benchmarks.harness import Row, seconds, terrain_file


def measure() -> list[Row]:
    source = terrain_file("lidar_dtm/prairie_potholes_1m.tif")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "orograph", "ingest", source, "--replace"]
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "OROGRAPH_STORE": f"{folder}/store"}

        def ingest() -> None:
            subprocess.run(command, env=environment, check=True, capture_output=True)

        first, later = seconds(ingest, repeats=1), seconds(ingest)
    return [Row("First `orograph ingest` of a 400 x 400 grid", first, "a later one", later, None)]
