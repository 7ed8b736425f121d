"""The whole ingest of 100 million cells beside that of 10 million."""

import tempfile
import time
from pathlib import Path

import orograph
from benchmarks.harness import Row, in_new_process, resident_bytes, write_grid


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        warm, small, large = (
            write_grid(Path(folder, f"{side}.tif"), side) for side in (300, 3163, 10_000)
        )
        small_time, _ = in_new_process(ingest, warm, small)
        large_time, memory = in_new_process(ingest, warm, large)
    work = "`ingest --min-persistence 0.5`, 100 million cells"
    return [
        Row(work, large_time / 100, "10 million", small_time / 3.163**2, 1.3, "s a million"),
        Row("Its peak memory", memory / 1e9, "budget", 12, 1.0, "GB"),
    ]


def ingest(warm: Path, path: Path) -> tuple[float, int]:
    with orograph.open_store(path.with_suffix("")) as store:
        store.ingest(warm, min_persistence=0.5)
        start = time.perf_counter()
        store.ingest(path, min_persistence=0.5)
        return time.perf_counter() - start, resident_bytes()
