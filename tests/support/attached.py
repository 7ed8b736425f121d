"""A small terrain with rivers, things to attach to it, and what stores then hold."""

import datetime

import numpy as np
import pyarrow as pa
import shapely
from affine import Affine
from scipy.ndimage import gaussian_filter

import orograph

WEST, NORTH, CELL, SIDE = 500_000, 4_000_000, 10, 60
PLACE = Affine(CELL, 0, WEST, 0, -CELL, NORTH)
MIN_AREA = 4_000


def basin(seed=0, transform=PLACE, crs="EPSG:32611"):
    """Rolling land that leans to a valley, with a hole."""
    row, column = np.mgrid[:SIDE, :SIDE]
    z = 500 + 90 * gaussian_filter(np.random.default_rng(seed).normal(size=row.shape), 2)
    z += 0.5 * abs(column - 30) - 0.4 * row
    z[33:36, 27:33] = np.nan
    return orograph.Grid(z, transform, crs)


def store_basin(store, folder):
    store.ingest(basin(), "basin", min_area=MIN_AREA)


def scattered(count, seed=0, margin=0):
    """A table of points on the basin."""
    east, south = np.random.default_rng(seed).uniform(-margin, SIDE * CELL + margin, (2, count))
    return pa.table({"name": [f"p{n}" for n in range(count)], "x": WEST + east, "y": NORTH - south})


def box(west, north, east, south):
    """By metres from the basin's corner."""
    return shapely.box(WEST + west, NORTH - south, WEST + east, NORTH - north)


def line(*places):
    return shapely.LineString([(WEST + east, NORTH - south) for east, south in places])


def rain(seed=0):
    return orograph.Grid(np.random.default_rng(seed).normal(size=(SIDE, SIDE)), PLACE, "EPSG:32611")


def odd_columns():
    """Two points whose columns have awkward names, and every type."""
    columns = {
        "x": [WEST + 105.0, WEST + 305.0],
        "y": [NORTH - 205.0, NORTH - 405.0],
        "z": ["high", None],
        "Area": [1, 2**62],
        "kind": [True, False],
        "source": ["a", ""],
        'ele:note, "x"': ["b", None],
        "a`}) DETACH DELETE n //": ["');DROP", 'two\nlines, "quoted" \\'],
        "\\u0060 é <&>": [0.5, None],
        'rain (mm): {"a",b}': [b"\x00\xff", None],
        "far": [-np.inf, 1.5],
        "day": [datetime.date(1850, 1, 2), None],
        "moment": [datetime.datetime(2020, 1, 2, 3, 4, 5, 6), None],
        "instant": [datetime.datetime(2020, 1, 2, 3, tzinfo=datetime.UTC), None],
    }
    return pa.table(columns)


def attach_all(store, name=None):
    """One attachment of each kind."""
    store.attach(odd_columns(), "Hut", name)
    store.attach(scattered(8, 1), "Summit", name, to="peak")
    store.attach(scattered(12, 2), "Gauge", name, to="stream")
    store.attach([line((3, 311), (590, 432)), line((0, -50), (9, -50))], "Road", name)
    store.attach([box(103, 107, 352, 411), box(-90, 0, -10, 50)], "Parcel", name)
    store.attach(rain(), "Rain", name, to="Gauge")
    store.attach(basin(1), "Survey", name, change=True)


def attached_tables(store, name=None):
    terrain = store.terrain(name)
    return {kind: terrain.rows(kind) for kind in terrain.kinds if kind not in terrain.schema}


def links(store, kind, name=None):
    """The relationships of a type, with the row of the input in place of each source."""
    rows = store.terrain(name).table(kind).to_pylist()
    return [row | {"source": row["source"] % 10**9 - 1} for row in rows]


def shapes(table):
    return shapely.from_wkb(table["wkb"].to_numpy(zero_copy_only=False))
