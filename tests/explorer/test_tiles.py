"""Tiles put the right things in the right places, on any terrain."""

import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine

import orograph
from orograph.explorer.layers import designs_of
from orograph.queries.coarsening import Coarsening
from support.exploring import COL, HIGH, HOLE, LOW, Map, centre, client_of, get, twin_cones
from support.grids import smooth_heights

pytestmark = pytest.mark.filterwarnings("ignore::orograph.OrographWarning")


def test_every_layer_lies_where_its_landforms_do(client, cones_store, tmp_path):
    view = Map(client, tmp_path)
    designs = designs_of(cones_store.terrain("cones"))
    assert list(view.about["layers"]) == [*designs, "ponds", "mounts"] and len(designs) == 10
    for name, design in designs.items():
        table = cones_store.terrain("cones").table(design.kind)
        stored = (
            shapely.from_wkb(table["wkb"].to_pylist())
            if "wkb" in table.column_names
            else (shapely.points(table["x"].drop_null(), table["y"].drop_null()))
        )
        drawn = shapely.union_all([row["shape"] for row in view.features(name, 0, **COL)])
        assert not drawn.is_empty, name
        assert shapely.union_all(stored).buffer(5).covers(drawn), name
    peaks = view.features("peaks", 2, **LOW)
    assert [(row["z"], row["importance"]) for row in peaks] == [(400, 100)]
    assert peaks[0]["shape"].distance(shapely.Point(*LOW.values())) < 0.1
    assert view.features("depressions", 0, **HOLE)[0]["z"] == 250


def test_relief_is_lit_from_the_north_west_and_elevation_holds_the_heights(client, tmp_path):
    view, grid = Map(client, tmp_path), twin_cones()
    for level in (0, 3):
        lit, shaded = (view.pixel("relief", level, **centre(40 + k, 30 + k)) for k in (-9, 9))
        assert sum(lit) > sum(shaded) + 150
        red, green, blue = view.pixel("elevation", level, **centre(20, 30))
        share = red * 256 + green + blue / 256 - 32768
        assert grid.z.min() + share * view.about["relief"]["elevation_unit"] == pytest.approx(
            400, abs=1.5 / 2**level
        )
    assert view.pixel("relief", 0, **centre(-5, 30))[3] == 0
    assert get(client, "height", **HIGH) == {"z": 500}
    assert get(client, "height", **centre(-1, 0)) == {"z": None}


PLACES = {
    "no CRS": (Affine(2, 0, 0, 0, -2, 0), None),
    "rotated": (
        Affine.translation(4e5, 4e6) @ Affine.rotation(30) @ Affine.scale(30, -30),
        "EPSG:32611",
    ),
    "feet": (Affine(3, 0, 6e6, 0, -3, 2e6), "EPSG:2229"),
    "Mars": (Affine(0.01, 0, 137, 0, -0.01, 60), "+proj=longlat +a=3396190 +b=3376200"),
    "the pole": (Affine(100, 0, -1500, 0, -100, 1500), "EPSG:3031"),
    "degrees up to the pole": (Affine(0.1, 0, 10, 0, -0.01, 90), "EPSG:4326"),
    "across 180": (Affine(0.01, 0, 179.85, 0, -0.01, -17), "EPSG:4326"),
}


@pytest.mark.parametrize("place", PLACES)
def test_any_terrain_shows_at_its_true_scale(place, embedded_store, tmp_path):
    row, column = np.mgrid[:31, :31]
    z = 100 - np.hypot(row - 15, column - 20)
    z[3:8, 3:8] = np.nan
    grid = orograph.Grid(z, *PLACES[place])
    embedded_store.ingest(grid, "hill")
    top, void = (grid.transform @ cell for cell in ((20.5, 15.5), (5.5, 5.5)))
    with embedded_store.explore() as explorer, client_of(explorer) as client:
        view = Map(client, tmp_path)
        (peak,) = (row for row in view.features("peaks", 1, *top) if row["z"] == 100)
        assert ~grid.transform @ peak["shape"].coords[0] == pytest.approx((20.5, 15.5), abs=0.05)
        assert view.pixel("relief", 1, *top)[3] == 255
        assert view.pixel("relief", 1, *void)[3] == 0
    plane, middle = view.about["plane"], grid.transform @ (15.5, 15.5)
    for cell in ((15.6, 15.5), (15.5, 15.6)):
        beside = grid.transform @ cell
        true = np.hypot(*np.subtract(beside, middle)) * (0.3048006 if place == "feet" else 1)
        if grid.crs and place not in ("rotated", "feet"):
            degrees = pyproj.Transformer.from_crs(grid.crs, grid.crs.geodetic_crs, always_xy=True)
            true = grid.crs.get_geod().inv(
                *degrees.transform(*middle), *degrees.transform(*beside)
            )[2]
        drawn = np.hypot(*np.subtract(view.to_world @ beside, view.to_world @ middle))
        assert drawn * 2 ** plane["home_zoom"] * plane["side"] == pytest.approx(true, rel=2e-3)


def test_the_sea_is_blue(embedded_store, tmp_path):
    row, column = np.mgrid[:40, :40]
    z = np.maximum(12.5 - np.hypot(row - 20, column - 20), 0)
    embedded_store.ingest(orograph.Grid(z, sea=z == 0, sea_level=0.0), "island")
    with embedded_store.explore() as explorer, client_of(explorer) as client:
        view = Map(client, tmp_path)
        left, top, right, bottom = view.about["relief"]["land"]
        assert (*~view.to_world @ (left, bottom), *~view.to_world @ (right, top)) == pytest.approx(
            (8, 7, 33, 32), abs=0.3
        )
        sea, land = (view.pixel("relief", 0, x, 20) for x in (3, 12))
    assert sea[2] > sea[0] + 30
    assert land[2] < land[0]


def test_a_tin_shows_its_own_heights(embedded_store, tmp_path):
    corners = [(0, 0, 0), (100, 0, 0), (100, 100, 0), (0, 100, 0), (50, 50, 40)]
    embedded_store.ingest(
        orograph.Tin(corners, [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)]), "pyramid"
    )
    with embedded_store.explore() as explorer, client_of(explorer) as client:
        view = Map(client, tmp_path)
        assert "streams" not in view.about["layers"]
        assert get(client, "height", x=25, y=45)["z"] == pytest.approx(20)
        assert get(client, "height", x=-1, y=45)["z"] is None
        assert sum(view.pixel("relief", 1, 20, 55)) > sum(view.pixel("relief", 1, 80, 45)) + 50
        assert [row["z"] for row in view.features("peaks", 0, 50, 50)] == [40]
        assert view.features("ridges", 0, 50, 50) == []


def test_format_1_shows_its_graph_and_says_why_there_is_no_relief(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "data/format_1", tmp_path / "old")
    with (
        orograph.open_store(tmp_path / "old") as store,
        store.explore() as explorer,
        client_of(explorer) as client,
    ):
        view = Map(client, tmp_path)
        assert view.about["relief"] is None
        assert "did not come from a file" in view.about["no_relief"]
        peaks = view.features("peaks", 0, 35, 25)
        assert {9, 7} <= {row["z"] for row in peaks}
        assert get(client, f"landforms/{peaks[0]['id']}")["kind"] == "Peak"


def test_rough_land_is_thinned_and_zooming_in_shows_all_of_it(embedded_store, tmp_path):
    z = smooth_heights(1, 150) + np.random.default_rng(1).normal(0, 6, (150, 150))
    embedded_store.ingest(orograph.Grid(z), "rough")
    stored = embedded_store.query("peaks").to_pylist()
    assert len(stored) > 1000
    with embedded_store.explore() as explorer, client_of(explorer) as client:
        view, least = Map(client, tmp_path), get(client, "layers/peaks")["least"]
        shown = {row["id"] for row in view.features("peaks", 0, 75, 75)}
        assert 15 < len(shown) < 100
        assert shown == {row["id"] for row in stored if row["prominence"] >= least[0]}
        slightest = next(row for row in reversed(stored) if not row["on_edge"])
        closest = view.features("peaks", len(least) - 1, slightest["x"], slightest["y"])
        assert slightest["id"] in {row["id"] for row in closest}
        # The hills of the hidden peaks are merged into those of the rest, and leave no gap.
        hills = [row["shape"] for row in view.features("hills", 0, 75, 75)]
        assert len(shown) <= len(hills) < 1.5 * len(shown)
        assert shapely.area(hills).sum() == pytest.approx(149**2, rel=1e-3)
        assert len(view.features("hills", 0, 75, 75, least=1000)) == 1


@pytest.mark.parametrize("seed", range(2))
def test_the_lines_above_a_threshold_are_those_of_the_simplified_network(seed, embedded_store):
    grid = orograph.Grid(smooth_heights(seed))
    whole = embedded_store.terrain(embedded_store.ingest(grid, "whole"))
    simple = embedded_store.terrain(embedded_store.ingest(grid, "simple", min_persistence=15))
    for kind in ("RIDGE", "THALWEG"):
        lines = whole.table(kind)
        kept = Coarsening(whole).half(kind).of_lines > 15
        assert 0 < kept.sum() < len(lines)
        ours, theirs = (
            shapely.union_all(shapely.from_wkb(table["wkb"].to_pylist()))
            for table in (lines.filter(kept), simple.table(kind))
        )
        assert shapely.hausdorff_distance(ours, theirs) < 1e-9
