"""Make the tiny store that later releases must open. Run it only until format 1 is released."""

import shutil
from pathlib import Path

from affine import Affine

import orograph

HEIGHTS = [
    [1, 2, 2, 2, 3, 3, 3],
    [2, 4, 3, 4, 4, 4, 4],
    [3, 9, 5, 7, 4, 2, 4],
    [2, 4, 3, 4, 4, 4, 4],
    [2, 2, 2, 2, 3, 3, 3],
]

if __name__ == "__main__":
    root = Path(__file__).parent / "format_1"
    shutil.rmtree(root, ignore_errors=True)
    grid = orograph.Grid(HEIGHTS, Affine(10, 0, 0, 0, -10, 50))
    with orograph.open_store(root) as store:
        store.ingest(grid, "tiny", cells=True, min_area=200)
    # The database file is large, and is rebuilt from the tables.
    for path in [*root.glob("*/graph.*"), *root.rglob(".lock")]:
        path.unlink()
