"""Make the tiny store that later releases must open. Run it only until format 3 is released."""

import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely
from affine import Affine

import orograph

# Two tops on one mount, and two hollows that join at 4 m and spill to the east at 5 m.
HEIGHTS = [
    [7, 7, 7, 7, 7, 7, 7, 7],
    [7, 12, 9, 11, 7, 7, 7, 7],
    [7, 7, 7, 7, 7, 7, 7, 7],
    [7, 6, 1, 4, 2, 5, 4, 3],
    [7, 7, 7, 7, 7, 7, 7, 7],
]
PLACE = Affine(10, 0, 500_000, 0, -10, 4_000_050)
SUMMITS = {"name": ["Åsen"], "z": ["high"], "x": [500_016.0], "y": [4_000_034.0]}
GAUGES = {"station": ["007"], "x": [500_065.0], "y": [4_000_015.0]}
ROAD = shapely.LineString([(500_062, 4_000_000), (500_062, 4_000_050)])
PARCEL = shapely.box(500_010, 4_000_030, 500_040, 4_000_040)


def make(root):
    with orograph.open_store(root) as store:
        store.ingest(orograph.Grid(HEIGHTS, PLACE, "EPSG:32611"), "ponds", min_area=500)
        store.attach(pa.table(SUMMITS), "Summit", to="peak")
        store.attach(pa.table(GAUGES), "Gauge", to="stream")
        store.attach([ROAD], "Road")
        store.attach([PARCEL], "Parcel")
        store.attach(np.full((5, 8), 800.0), "Rain", to="Gauge")
        store.attach(np.add(HEIGHTS, np.eye(5, 8)), "Later", change=True)
    # The database file is large, and is rebuilt from the tables.
    for path in [*root.glob("*/graph.*"), *root.rglob(".lock")]:
        path.unlink()


if __name__ == "__main__":
    folder = Path(__file__).parent / "format_3"
    shutil.rmtree(folder, ignore_errors=True)
    make(folder)
