"""The questions about depressions and mounts, against the rasters and brute force."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
from affine import Affine
from matplotlib.image import imread

import orograph
from orograph import Grid, OrographWarning, QueryError, StoreError, drainage_network
from orograph.queries.catalogue import checks
from support.damage import store_tables, with_value, without_row
from support.drainage import random_drainage
from support.grids import smooth_heights
from support.hollows import hollows, prepared
from support.stored import hills

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def cells_of(grid, wkb):
    outline = shapely.from_wkb(wkb)
    assert outline.geom_type == "MultiPolygon" and outline.is_valid
    return shapely.contains_xy(outline, *grid.centres(*np.indices(grid.z.shape)))


@pytest.mark.parametrize("seed", range(8))
def test_outlines_are_the_cells_that_flooding_finds(embedded_store, seed):
    grid, least = random_drainage(seed + 20, 24)[0], seed % 2
    embedded_store.ingest(grid, min_persistence=least)
    for question, sign in (("depressions", 1), ("mounts", -1)):
        rows = embedded_store.query(question, nested=True, outlines=True).to_pylist()
        found = [(sign * row["level"], cells_of(grid, row["wkb"]).tobytes()) for row in rows]
        expected = hollows(*prepared(grid, sign), ~np.isnan(grid.land), least)
        assert sorted(found) == sorted((each.level, each.cells.tobytes()) for each in expected)


@pytest.mark.parametrize("seed", range(16))
def test_stored_ponds_are_those_of_the_raster(embedded_store, seed):
    grid, options = random_drainage(seed, 30)
    embedded_store.ingest(grid, **options)
    drainage = drainage_network(grid, **options)
    for runoff in (0, 0.013, 0.11, 0.47, 1e4):
        depth, found = np.nan_to_num(drainage.ponding(runoff)), np.zeros(grid.z.shape)
        for pond in embedded_store.query("ponding", runoff=runoff, outlines=True).to_pylist():
            cells = cells_of(grid, pond["wkb"])
            found[cells] += pond["level"] - grid.z[cells]
            assert (pond["area"], pond["volume"]) == pytest.approx(
                (cells.sum(), depth[cells].sum())
            )
        np.testing.assert_allclose(found, depth, atol=1e-9)


def test_long_landforms_are_outlined_across_windows(embedded_store):
    z = np.zeros((7, 1400))
    z[2, 1:-1], z[4, 1:-1] = -np.linspace(1, 2, 1398), np.linspace(2, 1, 1398)
    embedded_store.ingest(Grid(z, Affine(0.001, 0, 10, 0, -0.001, 60), "EPSG:4326"))
    for question in ("depressions", "mounts"):
        [wkb] = embedded_store.query(question, outlines=True)["wkb"].to_pylist()
        assert shapely.from_wkb(wkb).area == pytest.approx(1398e-6)


def test_a_pruned_store_knows_which_ponds_are_full_and_says_what_it_lacks(embedded_store):
    embedded_store.ingest(grid := hills(3, 60), min_persistence=3)
    with pytest.warns(OrographWarning, match="leaves out the hollows of 3 m or less"):
        ponds = embedded_store.query("ponding", runoff=1.5).to_pydict()
    columns, rows = (
        side.astype(int) for side in ~grid.transform @ np.array([ponds["x"], ponds["y"]])
    )
    level = (grid.z + drainage_network(grid).ponding(1.5))[rows, columns]
    brim = embedded_store.query("depressions", nested=True).to_pydict()
    brim = np.array([brim["level"][brim["node"].index(node)] for node in ponds["node"]])
    assert 0 < sum(ponds["is_full"]) < len(level)
    assert np.isclose(level, brim, 1e-12).tolist() == ponds["is_full"]
    assert np.median(np.abs(ponds["level"] - level)) < 0.01


def test_filters_give_the_outermost_that_pass(store, terrain_name):
    store.ingest(Grid(smooth_heights(5, 70)), terrain_name)
    for question, size in (("depressions", "depth"), ("mounts", "height")):
        every = store.query(question, terrain_name, nested=True).to_pylist()
        label = question[:-1].title()
        assert len(every) == store.terrain(terrain_name).count(label)
        given = {f"min_{size}": 2, "min_area": 5, "max_area": 400, "min_roundness": 0.3}
        passing = [
            r for r in every if r[size] >= 2 and 5 <= r["area"] <= 400 and r["roundness"] >= 0.3
        ]
        outermost = [
            row
            for row in passing
            if not any(other["node"] < row["node"] <= other["last_within"] for other in passing)
        ]
        assert 3 < len(outermost) < len(passing) < len(every)
        assert store.query(question, terrain_name, given, nested=True).to_pylist() == passing
        assert store.query(question, terrain_name, given).to_pylist() == outermost
        assert store.query(question, terrain_name, given, limit=3).to_pylist() == outermost[:3]
        assert len(store.query(question, terrain_name, min_area=1e9, outlines=True)) == 0

    plain = store.query("depressions", terrain_name)
    assert " ".join(plain.column_names) == "id x y z spill_z depth flooded_area volume outlet wkb"
    of_tree = store.query("depressions", terrain_name, nested=False)
    for name in plain.column_names[:-1]:
        assert of_tree[name].to_pylist() == pytest.approx(plain[name].to_pylist())
    with pytest.raises(QueryError, match="max_area, 1, is less than min_area, 2"):
        store.query("mounts", terrain_name, min_area=2, max_area=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_curve_of_stage_and_storage_in_a_paraboloid(store, terrain_name, sign):
    rows, columns = np.indices((101, 101)) - 50
    store.ingest(Grid(sign * np.minimum((rows**2 + columns**2) / 160, 10)), terrain_name)
    [node] = store.query("depressions" if sign > 0 else "mounts", terrain_name, nested=True)[
        "node"
    ].to_pylist()
    depth = np.array([10, 2.5, 6, 0])
    curve = store.query("outline", terrain_name, node=node, level=sign * depth)
    assert curve["area"].to_pylist() == pytest.approx(np.pi * 160 * depth, 0.02)
    assert curve["volume"].to_pylist() == pytest.approx(np.pi * 80 * depth**2, 0.01)
    shapes = shapely.from_wkb(curve["wkb"].to_pylist())
    assert shapely.area(shapes[:3]).tolist() == curve["area"].to_pylist()[:3] and shapes[3] is None
    assert store.query("outline", terrain_name, node=node).equals(curve[:1])
    as_text = ",".join(map(str, sign * depth))
    assert store.query("outline", terrain_name, node=node, level=as_text).equals(curve)
    for given, message in [
        ({"node": node, "level": sign * 10.1}, "lies outside node"),
        ({"node": node, "level": []}, "a number, or several"),
        ({"node": node, "level": "1,deep"}, "a number, or several"),
        ({"node": 1}, "is the id of one of the Outlet nodes"),
        ({"node": 10**9}, "is the id of no node"),
    ]:
        with pytest.raises(QueryError, match=message):
            store.query("outline", terrain_name, given)


def test_a_node_that_does_not_fit_the_heights_is_not_outlined(valley_store):
    from orograph.queries.nested.floods import outlines_of
    from orograph.queries.rivers.grid import StoredGrid

    rows = valley_store.query("mounts")
    with pytest.raises(StoreError, match="does not fit its heights"):
        outlines_of(StoredGrid(valley_store.terrain()), with_value(rows, "area", 0, 1.0))


def test_proposed_culverts_lead_the_streams_through_a_road(store, terrain_name, tmp_path):
    rows, columns = np.indices((60, 60))
    z = 50 - 0.05 * rows + 0.4 * np.minimum(np.abs(columns - 15), np.abs(columns - 44) + 0.5)
    z[28:34] = 56
    grid = Grid(z, Affine(1, 0, 500_000, 0, -1, 4_000_000), "EPSG:32611")
    store.ingest(grid, terrain_name)
    lines = store.query("culverts", terrain_name)
    assert lines["length"].to_pylist() == [7, 7]
    assert lines["bank_height"].to_pylist() == pytest.approx([56 - z[27, 15], 56 - z[27, 44]])
    assert store.query("culverts", terrain_name, limit=1).equals(lines[:1])
    assert len(store.query("culverts", terrain_name, max_length=6.5)) == 0
    with pytest.warns(OrographWarning, match="No line of 1.5 m can cross a bank"):
        store.query("culverts", terrain_name, max_length=1.5)
    orograph.export.write_rows(lines, tmp_path / "culverts.gpkg", crs=grid.crs)
    assert len(drainage_network(grid, channels=tmp_path / "culverts.gpkg").depressions) == 0


@pytest.mark.parametrize("seed", range(2))
def test_a_pruned_store_proposes_the_same_lines_through_its_banks(
    embedded_store, seed, monkeypatch
):
    monkeypatch.setattr("orograph.queries.questions.culverts._BLOCK", 16)
    z = smooth_heights(seed, 50, 10) + np.random.default_rng(seed).random((50, 50))
    z[:, ::7] += 2
    z = np.pad(z, 1, constant_values=30)
    whole, pruned = (
        embedded_store.query(
            "culverts", embedded_store.ingest(z, f"{least}", min_persistence=least)
        )
        for least in (0, 1)
    )
    whole = whole.filter(whole["bank_height"].to_numpy() > 1)
    stored = embedded_store.terrain("1").table("Depression")["volume"].to_pylist()
    assert 0 < np.isin(whole["volume"], stored).sum() < len(whole)
    assert pruned["wkb"].equals(whole["wkb"])
    assert pruned["volume"].to_pylist() == pytest.approx(whole["volume"].to_pylist())
    assert min(pruned["drainage_area"].to_pylist()) >= 1


def test_no_culvert_crosses_a_void(embedded_store):
    z = np.full((7, 9), 9.0)
    z[3, 2], z[3, 7] = 2, 1
    embedded_store.ingest(z, "whole")
    z[3, 4] = np.nan
    embedded_store.ingest(z, "holed", holes="outlet")
    assert embedded_store.query("culverts", "whole")["length"].to_pylist() == [5]
    assert len(embedded_store.query("culverts", "holed")) == 0


@pytest.mark.parametrize(("folder", "name"), [("format_1", "tiny"), ("format_2", "island")])
def test_older_terrains_say_how_to_get_the_trees(tmp_path, folder, name):
    source = Path(__file__).parents[1] / "data" / folder
    with orograph.open_store(shutil.copytree(source, tmp_path / "store")) as store:
        assert "flooded_area" in store.query("depressions", name).column_names
        for question, given in [
            ("depressions", {"outlines": True}),
            ("mounts", {}),
            ("outline", {"node": 1}),
            ("ponding", {"runoff": 0.05}),
            ("culverts", {}),
        ]:
            with pytest.raises(QueryError, match="earlier release stored it"):
                store.query(question, name, given)
        with pytest.raises(QueryError, match="earlier release stored it"):
            store.plot(tmp_path / "map.png", name, layer="mounts")


@pytest.mark.parametrize("seed", range(12))
def test_sound_graphs_pass_though_heights_differ_by_rounding_alone(embedded_store, seed):
    grid, options = random_drainage(seed + 40, 30)
    z = 1000 * grid.z + np.random.default_rng(seed).normal(0, 1e-11, grid.z.shape)
    method = ("triangulated", "bilinear", "forman")[seed % 3]
    embedded_store.ingest(z, min_persistence=seed % 2 * 900, method=method, **options)
    assert all(embedded_store.check()["passed"].to_pylist())
    for question in ("depressions", "mounts"):
        assert embedded_store.query(question, nested=True, outlines=True)["wkb"].null_count == 0


def test_a_grid_with_too_many_pits_is_stored_without_the_trees(store, terrain_name, monkeypatch):
    monkeypatch.setattr("orograph.extract.drainage.hierarchy.merging._BYTES_PER_BASIN", 1e15)
    with pytest.warns(OrographWarning, match="gets no Depression or Mount nodes.*needs about"):
        store.ingest(hills(), terrain_name)
    assert len(store.query("depressions", terrain_name))
    with pytest.raises(QueryError, match="too many to nest"):
        store.query("mounts", terrain_name)


@pytest.mark.parametrize("layer", ["depressions", "mounts"])
def test_each_tree_is_drawn_where_it_lies(embedded_store, tmp_path, layer):
    z = np.zeros((40, 80))
    z[10:30, 5:35], z[10:30, 45:75] = -1, 1
    embedded_store.ingest(z)
    picture = imread(embedded_store.plot(tmp_path / "map.png", layer=layer, width=600))
    tint = (picture[..., 2] - picture[..., 0])[:-100] * (1 if layer == "depressions" else -1)
    columns = np.nonzero(tint > 0.08)[1]
    assert len(columns) > 20_000
    assert np.median(columns) == pytest.approx(165 if layer == "depressions" else 445, abs=25)


def changed(kind, column, change, row=-1):
    def damage(tables):
        return with_value(tables[kind], column, row, change(tables[kind][column][row].as_py()))

    return kind, damage


def inner(label, column, change):
    def damage(tables):
        ids = tables[label]["id"].to_pylist()
        row = ids.index(next(n for n in tables["WITHIN"]["source"].to_pylist() if n in ids))
        return changed(label, column, change, row)[1](tables)

    return label, damage


DAMAGES = {
    "depressions_hold_the_fill": [
        changed("Depression", "volume", lambda volume: volume * 1.01, 0),
        changed("Depression", "volume", lambda volume: volume * 0.99, 0),
        changed("Depression", "area", lambda area: area + 1, 0),
        ("Depression", lambda tables: without_row(tables["Depression"], 0)),
    ],
    "depressions_nest": [
        inner("Depression", "area", lambda area: 1e9),
        inner("Depression", "fill_runoff", lambda runoff: 1e9),
        inner("Depression", "last_within", lambda last: 10**6),
        changed("Depression", "depth", lambda depth: depth + 0.01),
        changed("OVERFLOWS_TO", "z", lambda z: z + 0.01),
        ("OVERFLOWS_TO", lambda tables: without_row(tables["OVERFLOWS_TO"], 0)),
        inner("Basin", "z", lambda z: z - 1000),
    ],
    "mounts_nest": [
        inner("Mount", "level", lambda level: level - 1000),
        inner("Mount", "volume", lambda volume: None),
        inner("Peak", "z", lambda z: z + 1000),
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("check", DAMAGES)
def test_each_check_sees_damage(store, terrain_name, check):
    store.ingest(Grid(smooth_heights(5, 50)), terrain_name)
    tables = store.terrain(terrain_name).tables()
    for kind, damage in DAMAGES[check]:
        store_tables(store, terrain_name, tables | {kind: damage(tables)})
        found = store.terrain(terrain_name).cypher(checks()[check].text)
        assert sum(found["violations"].to_pylist()), kind
