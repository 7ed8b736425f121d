"""Stores of each format keep opening. Once a format is released, its data is never made again."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import orograph
from orograph import InputError, OrographWarning
from orograph.graphdb.embedded.layout import Layout
from support.agreement import disagreements
from support.stored import assert_same_tables, hills

DATA = Path(__file__).parents[1] / "data"
FIRST, SECOND, THIRD = (runpy.run_path(DATA / f"make_format_{n}.py") for n in (1, 2, 3))

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


@pytest.fixture
def format_1(tmp_path):
    with orograph.open_store(shutil.copytree(DATA / "format_1", tmp_path / "old")) as store:
        yield store


def assert_answers_of_format_1(store, name):
    assert all(store.check(name, geometry=True)["passed"].to_pylist())
    peaks = store.query("peaks", name, limit=2).select(["x", "y", "z", "prominence"])
    assert peaks.to_pydict() == {"x": [15, 35], "y": [25, 25], "z": [9, 7], "prominence": [8, 2]}
    assert sum(store.query("outlets", name)["area"].to_pylist()) == 3500
    assert not store.terrain(name).has_surface


def test_a_store_of_format_1_still_opens(format_1):
    with pytest.warns(OrographWarning, match="rebuild"):
        assert_answers_of_format_1(format_1, "tiny")


@pytest.mark.slow
def test_format_1_opens_unchanged_from_a_folder_that_cannot_be_written(format_1, monkeypatch):
    def refuse(layout):  # permissions would not stop the superuser
        raise PermissionError

    monkeypatch.setattr(Layout, "work_folder", refuse)
    terrain = format_1.terrain()
    assert list(disagreements(terrain, filters=False)) == []
    assert not list(terrain.folder.glob("graph.*"))
    for kind, table in terrain.tables().items():
        path = terrain.folder / f"{kind}.parquet"
        stored = pq.read_table(path).to_pydict() if path.exists() else {}
        nulls = [None] * len(next(iter(stored.values()), ()))
        assert table.to_pydict() == dict.fromkeys(table.column_names, nulls) | stored


def test_format_1_can_be_pushed(format_1, store, terrain_name):
    format_1.push(store, name=terrain_name)
    assert_answers_of_format_1(store, terrain_name)
    assert_same_tables(store.terrain(terrain_name).tables(), format_1.terrain().tables())


def test_a_store_of_format_1_takes_terrains_of_format_2(format_1):
    format_1.ingest(hills(), "new")
    np.testing.assert_array_equal(format_1.terrain("new").surface().z, hills().z)
    assert len(format_1.terrain("tiny").table("Peak"))


def test_format_1_gets_its_surface_from_the_source_or_says_how(format_1, tmp_path):
    terrain = format_1.terrain()
    for use in (terrain.surface, lambda: terrain.raster("heights")):
        with pytest.raises(InputError, match=r"(?i)ingest (it|them) again.*replace=True"):
            use()

    def write(heights):
        header = "ncols 7\nnrows 5\nxllcorner 0\nyllcorner 0\ncellsize 10"
        np.savetxt(source, heights, "%d", header=header, comments="")

    source, heights = tmp_path / "tiny.asc", np.array(FIRST["HEIGHTS"])
    write(heights)
    manifest = json.loads((terrain.folder / "manifest.json").read_text())
    manifest["properties"]["source"] = str(source)
    (terrain.folder / "manifest.json").write_text(json.dumps(manifest))
    with orograph.open_store(format_1.location) as store:
        terrain = store.terrain()
        np.testing.assert_array_equal(terrain.surface().z, heights)
        np.testing.assert_array_equal(terrain.surface((10, 10, 40, 30)).z, heights[2:4, 1:4])
        heights[2, 3] = 8  # the second peak
        write(heights)
        with pytest.raises(InputError, match="some of its heights have changed"):
            terrain.surface()


def test_a_store_of_format_2_still_opens(tmp_path):
    root = shutil.copytree(DATA / "format_2", tmp_path / "store")
    with orograph.open_store(root) as store:
        assert all(store.check("island", geometry=True)["passed"].to_pylist())
        peaks = store.query("peaks", "island", limit=2)
        assert peaks["z"].to_pylist() == [9 * 0.3048, 7 * 0.3048]
        assert sum(store.query("outlets", "island", limit=99)["area"].to_pylist()) == 3000
        island, feet = store.terrain("island").surface(), np.array(SECOND["HEIGHTS"])
        np.testing.assert_array_equal(island.z, feet * 0.3048)
        np.testing.assert_array_equal(island.sea, feet == 0)
        assert (island.transform, island.crs.to_epsg()) == (SECOND["PLACE"], 32611)

        pyramid = store.terrain("pyramid").surface()
        assert pyramid.points.tolist() == SECOND["POINTS"]
        assert pyramid.triangles.tolist() == SECOND["TRIANGLES"]
        assert pyramid.fields["number"].tolist() == [0, 1, 2, 3, 4]

        ramp, every = store.terrain("ramp"), slice(None, None, 8)
        assert {"heights_8", "heights_rest"} <= ramp.surface_layout.layers.keys()
        np.testing.assert_array_equal(ramp.surface().z, SECOND["RAMP"])
        np.testing.assert_array_equal(
            ramp.raster("heights", every, every), SECOND["RAMP"][::8, ::8]
        )


def assert_answers_of_format_3(store, name):
    def row(text):
        (only,) = store.cypher(text.replace("{}", "{terrain: $terrain}"), name).to_pylist()
        return tuple(only.values())

    assert all(store.check(name, geometry=True)["passed"].to_pylist())
    np.testing.assert_array_equal(store.terrain(name).surface().z, THIRD["HEIGHTS"])
    assert store.query("depressions", name, nested=True)["volume"].to_pylist() == [800, 300, 200]
    assert store.query("mounts", name, nested=True)["volume"].to_pylist() == [1100, 300, 200]
    assert row("MATCH (s:Summit {})-[:AT]->(p:Peak) RETURN s.name, s.z, p.z") == (
        "Åsen",
        "high",
        12,
    )
    rain = "MATCH (r:Rain {})-[:MEASURES]->(g:Gauge)-[:AT]->(:Reach) RETURN g.station, r.mean"
    assert row(rain) == ("007", pytest.approx(800))
    assert row("MATCH (:Road {})-[c:CROSSES]->() RETURN c.x, c.y") == (500_062, 4_000_015)
    assert row("MATCH (:Parcel {})-[:HOLDS]->(p:Peak) RETURN count(p)") == (2,)
    assert row("MATCH (c:Later {})-[:MEASURES]->(:Terrain) RETURN c.gained") == (500,)


def test_a_store_of_format_3_opens_and_links_its_attachments_again(tmp_path, store, terrain_name):
    with orograph.open_store(shutil.copytree(DATA / "format_3", tmp_path / "old")) as old:
        assert_answers_of_format_3(old, "ponds")
        old.push(store, name=terrain_name)
    assert_answers_of_format_3(store, terrain_name)
    grid = store.terrain(terrain_name).surface()
    store.ingest(grid, terrain_name, min_area=400, replace=True)
    assert_answers_of_format_3(store, terrain_name)
