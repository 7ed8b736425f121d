"""Small terrains to store, and comparisons of what stores give back."""

import time

import numpy as np
import pyarrow as pa
import pytest
import rasterio
from affine import Affine
from scipy.ndimage import gaussian_filter

import orograph
from orograph.graphdb.contents import Extracted
from orograph.graphdb.schema import FORMAT_VERSION, KINDS, NODES
from orograph.graphdb.server.connection import Server
from orograph.graphdb.source import describe_source
from orograph.queries.catalogue import questions


def hills(seed=0, side=24):
    """Rolling land in UTM with cells of 10 m, and a hole."""
    z = 500 + 200 * gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), 1.3)
    z[side // 2, side // 3] = np.nan
    return orograph.Grid(z, Affine(10, 0, 500_000, 0, -10, 4_000_000), "EPSG:32611")


def store_valley(store, folder):
    store.ingest(hills(), "valley")


def write_tif(path, grid):
    rows, columns = grid.z.shape
    profile = {"transform": grid.transform, "crs": grid.crs.to_wkt(), "nodata": np.nan}
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, dtype="float64", **profile) as file:
        file.write(grid.z, 1)
    return path


def store_surface(store, name, surface, **rasters):
    """Store a surface with no graph, and return the terrain."""
    row = describe_source(surface, {}) | {"id": 0, "format_version": FORMAT_VERSION}
    contents = Extracted({"Terrain": pa.Table.from_pylist([row])}, surface, rasters)
    store._backend.put(name, contents, replace=False, accept=lambda terrain: None)
    return store._backend.open(name)


def tables_of(store, name):
    with store.terrain(name) as terrain:
        return terrain.tables()


def assert_same_tables(found, expected):
    assert KINDS.keys() & found.keys() == KINDS.keys() & expected.keys()
    for kind in KINDS.keys() & expected.keys():
        assert found[kind].equals(expected[kind]), kind


def assert_same_rows(found, expected, what):
    """The same but for rounding, as the databases add in different orders."""
    assert found.column_names == expected.column_names, what
    for name in found.column_names:
        ours, theirs = found[name].to_pylist(), expected[name].to_pylist()
        assert list(map(type, ours)) == list(map(type, theirs)), (what, name)
        assert ours == theirs or ours == pytest.approx(theirs, rel=1e-9), (what, name)


def example_questions(store, name):
    """Each shipped question, with parameters that suit the terrain."""
    peaks = store.query("peaks", name, limit=2).to_pylist()
    reach = store.cypher(
        "MATCH (r:Reach {terrain: $terrain}) RETURN r.id AS id ORDER BY r.shreve DESC, id LIMIT 1",
        name,
    )["id"][0].as_py()
    (outlet,) = store.query("outlets", name, limit=1).to_pylist()
    inner = next(p for p in store.query("peaks", name).to_pylist() if not p["on_edge"])
    required = {"start": peaks[0]["id"], "end": peaks[1]["id"], "hill": peaks[0]["id"]}
    required |= {"reach": reach, "interval": 20, "min_prominence": 5, "runoff": 0.5}
    one, other = store.query("outlets", name, limit=2)["reach"].to_pylist()
    required |= {"height": 5, "one": one, "other": other}
    required["node"] = store.terrain(name).id_ranges["Mount"].start
    for question in questions().values():
        given = {p.name: required[p.name] for p in question.parameters if p.default is None}
        if "lon" in (parameter.name for parameter in question.parameters):
            place = outlet if question.needs == "drainage" else inner
            given |= {"x": place["x"], "y": place["y"]}
        yield question.name, given


def on_server(uri, text, **parameters):
    """Run Cypher as another application would."""
    server = Server(uri)
    try:
        return [row.data() for row in server.write(text, **parameters)]
    finally:
        server.close()


def await_the_lock(uri, name):
    """Let the server notice a death, and return the record of what the dead process was doing."""
    held = "SHOW TRANSACTIONS YIELD metaData WHERE metaData.orograph_lock = $name RETURN 1"
    deadline = time.monotonic() + 60
    while on_server(uri, held, name=name) and time.monotonic() < deadline:
        time.sleep(0.05)
    text = "MATCH (c:OrographChange {name: $name}) RETURN c.key AS key, c.new AS new"
    return on_server(uri, text, name=name)


def count_on_server(uri, *keys):
    """The nodes, published or not, whose `terrain` is one of `keys`."""
    counts = (f"COUNT {{ MATCH (n:{node.name}) WHERE n.terrain IN $keys }}" for node in NODES)
    return on_server(uri, f"RETURN {' + '.join(counts)} AS nodes", keys=list(keys))[0]["nodes"]
